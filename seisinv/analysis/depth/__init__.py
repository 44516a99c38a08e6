"""From two-way time to depth: what ties it, and the correction that brings each realization to the wells."""
