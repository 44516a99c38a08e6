"""The counts that memory, disk and time grow with."""

from dataclasses import dataclass
from pathlib import Path

from seisinv.io import checkpoint


@dataclass(frozen=True)
class Size:
    """`crosslines` is the number of traces in an inline, which is the least that a block holds."""

    traces: int
    samples: int
    properties: int
    stacks: int
    crosslines: int = 1

    @classmethod
    def stored(cls, folder: Path) -> "Size":
        """The size of the run whose `prior.h5` is in `folder`."""
        with checkpoint.reading(folder / "prior.h5") as file:
            stacks, inlines, crosslines, samples = file["seismic"].shape
            return cls(inlines * crosslines, samples, len(file["prior/distribution/trend"]), stacks, crosslines)

    @property
    def cells(self) -> int:
        return self.traces * self.samples
