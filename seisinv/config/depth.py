"""The section on the conversion from time to depth."""

from seisinv.config.base import Section


class Depth(Section):
    """Whatever is unset comes from the wells."""
