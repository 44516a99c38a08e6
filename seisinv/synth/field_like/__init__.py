"""A field-like example, whose earth, seismic and wells do not obey the inversion's assumptions."""
