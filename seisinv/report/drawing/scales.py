"""How values become colours, and the names and units that go with them."""

from collections.abc import Sequence
from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
from matplotlib.colors import Colormap, ListedColormap, to_rgb
from PIL import Image

from seisinv.report.drawing.canvas import BLANK, short

# Name, unit shown, and that unit in the stored one.
QUANTITIES = {
    "vp": ("Vp", "m/s", 1.0),
    "vs": ("Vs", "m/s", 1.0),
    "rho": ("Density", "kg/m³", 1.0),
    "ip": ("Ip", "10⁶ m/s·kg/m³", 1e6),
    "is": ("Is", "10⁶ m/s·kg/m³", 1e6),
    "porosity": ("Porosity", "fraction", 1.0),
    "vsh": ("Vsh", "fraction", 1.0),
    "sw": ("Sw", "fraction", 1.0),
    "depth": ("Depth", "m", 1.0),
    "vp_vs": ("Vp/Vs", "ratio", 1.0),
}
FACIES_COLOURS = ("#66757f", "#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#d55e00", "#0072b2")
LEVELS = 96


def title(name: str) -> str:
    """A property's name, as it is shown."""
    return QUANTITIES[name][0]


def label(name: str) -> str:
    """A property's name and unit, for an axis."""
    return "{} ({})".format(*QUANTITIES[name])


def factor(name: str) -> float:
    """What stored values are divided by to be in the unit shown."""
    return QUANTITIES[name][2]


def facies_colours(count: int) -> list:
    if count <= len(FACIES_COLOURS):
        return [to_rgb(colour) for colour in FACIES_COLOURS[:count]]
    return list(mpl.colormaps["turbo"](np.linspace(0.05, 0.95, count))[:, :3])


@dataclass(frozen=True, eq=False)
class Scale:
    """A colour scale. Values that are not numbers are grey.

    `colours` names a Matplotlib colour map. `low` and `high` are in the stored unit, and are divided by `unit` to be
    shown. With `names`, the values are indices into them, and take the facies' colours.
    """

    label: str
    colours: str
    low: float
    high: float
    unit: float = 1.0
    names: tuple[str, ...] = ()

    @property
    def colour_map(self) -> Colormap:
        if self.names:
            return ListedColormap(facies_colours(len(self.names))).with_extremes(bad=BLANK)
        return mpl.colormaps[self.colours].resampled(LEVELS + 1).with_extremes(bad=BLANK)

    def image(self, values: np.ndarray) -> Image.Image:
        """A pixel for each value, with a palette."""
        colours = self.colour_map.resampled(min(self.colour_map.N, 255))
        level = np.clip((values - self.low) / (self.high - self.low) * colours.N, 0, colours.N - 1)
        image = Image.fromarray(np.ascontiguousarray(np.nan_to_num(level, nan=colours.N), np.uint8))
        image.putpalette(colours(np.r_[(np.arange(colours.N) + 0.5) / colours.N, np.nan], bytes=True)[:, :3].tobytes())
        return image


def limits(arrays: Sequence[np.ndarray], percent: float = 0.5) -> tuple[float, float]:
    """A range that leaves out `percent` of the values at each end, and is never empty."""
    values = np.hstack([array.ravel()[:: max(array.size // 20_000, 1)] for array in arrays])
    values = values[np.isfinite(values)]
    low, high = np.percentile(values, [percent, 100 - percent]).tolist() if len(values) else (0.0, 1.0)
    return (low, high) if high - low > 1e-6 * abs(high) else (low, low + (0.01 * abs(low) or 1.0))


def of_property(name: str, arrays: Sequence[np.ndarray]) -> Scale:
    return Scale(label(name), "viridis", *limits(arrays), factor(name))


def of_spread(name: str, arrays: Sequence[np.ndarray]) -> Scale:
    return Scale(f"Std. dev. ({QUANTITIES[name][1]})", "magma", 0, limits(arrays)[1], factor(name))


def of_seismic(arrays: Sequence[np.ndarray]) -> Scale:
    """Symmetric about zero. Very large or small amplitudes are shown in a power of ten."""
    reach = max(map(abs, limits(arrays)))
    power = 0 if 0.01 <= reach < 1e4 else int(np.floor(np.log10(reach)))
    return Scale(f"Amplitude ({f'1e{power} ' if power else ''}input units)", "RdBu_r", -reach, reach, 10.0**power)


def of_facies(names: Sequence[str]) -> Scale:
    return Scale("", "", -0.5, len(names) - 0.5, names=tuple(short(name, 12) for name in names))


def of_fraction(text: str) -> Scale:
    return Scale(text, "cividis", 0, 1)
