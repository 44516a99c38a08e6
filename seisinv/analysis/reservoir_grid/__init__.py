"""From the survey's cells in time to the cells of a reservoir grid in depth."""
