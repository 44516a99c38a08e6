"""The zones that the horizons and `seismic.bounds` make."""

from dataclasses import dataclass
from itertools import pairwise

from seisinv.config.inputs import Horizon
from seisinv.config.schema import Config


@dataclass(frozen=True)
class Zone:
    """`top` is the horizon entry above it, which holds its settings. `number` is the user's: 1 lies below the first
    horizon whatever the bounds, so that changing them moves no zone."""

    name: str
    top: Horizon | None
    number: int


def list_zones(config: Config) -> tuple[Zone, ...]:
    """From the top down, as `Prior.zone` counts them. There is always at least one."""
    horizons = config.horizons
    between = [Zone(f"{top.name} to {base.name}", top, n) for n, (top, base) in enumerate(pairwise(horizons), 1)]
    if config.seismic.bounds == "window" and horizons:
        first, last = horizons[0], horizons[-1]
        return Zone(f"above {first.name}", None, 0), *between, Zone(f"below {last.name}", last, len(horizons))
    return tuple(between) or (Zone("the whole window", None, 1),)
