"""Take moveout, attenuation and lateral gain out of the seismic in memory, and keep a record of what was done."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np

from seisinv.conditioning.attenuation import Attenuation, estimate_attenuation
from seisinv.conditioning.gain import estimate_gain
from seisinv.conditioning.moveout import estimate_moveout
from seisinv.conditioning.patches import Patches
from seisinv.conditioning.warp import advance
from seisinv.conditioning.well_match import WellMatch
from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.geostat.structure import Structure
from seisinv.grid import Grid, sample_traces
from seisinv.io import records
from seisinv.io.checkpoint import Writer
from seisinv.physics.wavelet import dominant_period_ms
from seisinv.stages.estimation.ties import Tied, TieMaker
from seisinv.stages.inputs.seismic import read_attribute
from seisinv.threads import row_blocks, share_out
from seisinv.wells.wavelets.statistical import fit_gain

T = TypeVar("T")

# Of the line that is stored as it was before conditioning, for the report.
MOST_SECTION_TRACES = 720
NOTHING = "nothing to correct"
# Residual moveout is a few samples. A file with more than this is in other units.
MOST_DELAY_MS = 200


@dataclass(frozen=True, eq=False)
class Section:
    """The (stack, trace, time) seismic `before` conditioning on some flat `traces`, which lie along one axis."""

    traces: np.ndarray
    before: np.ndarray


@dataclass(eq=False)
class Conditioner:
    """Changes the (stack, trace, time) `seismic` in place, and keeps `tied` up to date with it.

    Moveout goes first, since it spoils the ties that the others rest on. Attenuation goes before gain, since a layer
    that dips would otherwise seem to dim. What was applied is left in these fields, which are None if nothing was.

    Attributes
    ----------
    delay_ms
        Given a stack's index, how late that stack was, as (trace, time).
    attenuation
        The attenuation that was undone.
    time_gain : (time,)
        The factor that all stacks were multiplied by.
    gain : (stack, trace)
        The lateral gain that they were divided by.
    """

    job: Job
    tie_maker: TieMaker
    seismic: np.ndarray
    structure: Structure
    tied: Tied
    delay_ms: Callable[[int], np.ndarray] | None = None
    attenuation: Attenuation | None = None
    time_gain: np.ndarray | None = None
    gain: np.ndarray | None = None
    _section: Section = field(init=False)

    def run(self) -> None:
        """Take each step that the config asks for. After one that changes the seismic, the wells are tied again."""
        well = self.tied.trusted[0] if self.tied.trusted else self._first_informing()
        live = np.flatnonzero(self.grid.live)
        traces = _section_traces(self.grid, int(live[len(live) // 2]) if well is None else self._well_trace(well))
        self._section = Section(traces, self.seismic[:, traces])
        settings = self.job.config.seismic
        steps = {
            self._align: settings.align.enabled,
            self._restore_spectrum: settings.q.enabled,
            self._restore_level: self.job.config.tie.gain,
            self._balance: settings.balance.enabled,
        }
        for step, wanted in steps.items():
            if not wanted:
                continue
            changed = step()
            if changed:
                self.tied = self.tie_maker.tie(self.seismic)

    def write(self, writer: Writer) -> None:
        """Store what was applied, in a file that has the grid and the `stack` axis."""
        if self.delay_ms is not None:
            cube = writer.cube("moveout", "ms", ("stack",))
            for stack in range(len(self.seismic)):
                cube[stack] = self.delay_ms(stack).reshape(self.grid.shape)
        if self.attenuation is not None:
            restored = {
                "q_level_restored": self.attenuation.level_restored,
                "q_phase_restored": self.attenuation.phase_restored,
            }
            writer.note(q=self.attenuation.q, **{name: int(done) for name, done in restored.items()})
        if self.time_gain is not None:
            writer.variable("time_gain", ("time",), self.time_gain)
        if self.gain is not None:
            gain = np.where(self.grid.live.ravel(), self.gain, np.nan).astype(np.float32)
            writer.variable("gain", ("stack", "inline", "crossline"), gain)
        if any(part is not None for part in (self.delay_ms, self.attenuation, self.time_gain, self.gain)):
            records.save(writer.file, "unconditioned", self._section)

    @property
    def grid(self) -> Grid:
        return self.tie_maker.grid

    @cached_property
    def _patches(self) -> Patches:
        return Patches.lay_out(
            self.grid, self.structure, dominant_period_ms(self.tied.forward.wavelets, self.grid.dt_ms)
        )

    def _align(self) -> bool:
        grid, settings = self.grid, self.job.config.seismic.align
        self.delay_ms = self._stated_delay() if settings.stated else self._estimated_delay()
        if self.delay_ms is None:
            self.job.found(f"align: {NOTHING}")
            return False
        spans = []
        some = sample_traces(grid.live)
        for stack, cube in enumerate(self.seismic):
            delay_ms = self.delay_ms(stack)
            if delay_ms.any():
                for block in row_blocks(*cube.shape):
                    cube[block] = advance(cube[block], delay_ms[block] / grid.dt_ms)
            ends = [f"{ms:+.1f}" for ms in np.quantile(delay_ms[some], [0.05, 0.95])]
            spans.append(" to ".join(dict.fromkeys(ends)))
        self.job.found(f"align: the stacks were late by {', '.join(spans)} ms, and are moved back")
        return True

    def _estimated_delay(self) -> Callable[[int], np.ndarray] | None:
        forward, dt_ms = self.tied.forward, self.grid.dt_ms
        if forward.stacks < 2:
            return None
        angles_deg = forward.angles_deg.mean(axis=1)
        known_phase = not any(start.free_phase for start in self.tie_maker.starts)
        found = estimate_moveout(
            self._patches, self.seismic, angles_deg, forward.wavelets, known_phase, self._matches()
        )
        return None if found is None else lambda stack: found.cube(stack) * np.float32(dt_ms)

    def _stated_delay(self) -> Callable[[int], np.ndarray]:
        """The user's delays: a cube or a number for each stack, or else, with a_s the middle angle of stack s,

        delay_s = far_delay_ms (sin^2 a_s - min sin^2 a) / (max sin^2 a - min sin^2 a)
        """
        settings, shape = self.job.config.seismic.align, self.seismic.shape[1:]
        if settings.files:
            files = self._by_stack(settings.files, "align")

            def read(stack: int) -> np.ndarray:
                delay_ms = read_attribute(self.job, files[stack], self.grid, may_be_silent=True)
                if (most_ms := np.abs(delay_ms).max()) > MOST_DELAY_MS:
                    raise InputError(files[stack].file, f"its delays reach {most_ms:.4g}", "export them in ms")
                return delay_ms

            return read
        delays_ms = np.array(settings.delays_ms)
        if settings.far_delay_ms is not None:
            sine2 = np.sin(np.radians(self.tied.forward.angles_deg.mean(axis=1))) ** 2
            if not np.ptp(sine2):
                raise InputError(None, "seismic.align has one angle to align", "give a list of delays, or leave it out")
            delays_ms = settings.far_delay_ms * (sine2 - sine2.min()) / np.ptp(sine2)
        self._by_stack(delays_ms.tolist(), "align")
        return lambda stack: np.broadcast_to(np.float32(delays_ms[stack]), shape)

    def _restore_spectrum(self) -> bool:
        found = self.tied.calibration
        q = self.job.config.seismic.q.value
        attenuation = estimate_attenuation(
            self.grid, list(found.wells.values()), found.forward.wavelets, found.misfit, q
        )
        if attenuation is None or not attenuation.spectral:
            reason = "; no well ties well enough to tell" if found.misfit is None else ""
            if attenuation is not None and not self.job.config.tie.gain:
                reason = "; amplitudes fall down the window and the spectrum does not, which tie.gain would mend"
            self.job.found(f"attenuation: {NOTHING}{reason}")
            return False
        self.attenuation = attenuation
        matrix = attenuation.matrix(self.grid, undo=True).astype(np.float32)

        def restore(block: slice) -> None:
            rows = self.seismic[:, block]
            rows[:] = np.where(np.isnan(rows), np.nan, np.nan_to_num(rows) @ matrix)

        share_out(restore, row_blocks(*self.seismic.shape[1:]))
        self.job.found(f"attenuation: {attenuation}; all times now have the wavelet of {self.grid.time_ms.mean():g} ms")
        return True

    def _restore_level(self) -> bool:
        ties = [self.tied.records[n] for n in self.tied.trusted]
        if not ties:
            self.job.found("gain: no well ties, so tie.gain has nothing to fit")
            return False
        synthetic, observed = np.array([(tie.synthetic, tie.observed) for tie in ties]).swapaxes(0, 1)
        self.time_gain = gain = fit_gain(synthetic, observed, self.grid.time_ms)
        self.seismic *= gain.astype(np.float32)
        self.job.found(f"gain: the seismic is scaled by {gain[0]:.2f} at the top and {gain[-1]:.2f} at the base")
        return True

    def _balance(self) -> bool:
        settings, live = self.job.config.seismic.balance, self.grid.live.ravel()
        if settings.files or settings.factors:
            self.gain = self._stated_gain()
        else:
            wavelets = self.tied.forward.wavelets
            self.gain = estimate_gain(self._patches, self.seismic, wavelets, self._matches(), settings.length_m)
        if self.gain is None:
            self.job.found(f"balance: {NOTHING}")
            return False
        self.seismic /= self.gain[:, :, None].astype(np.float32)
        spans = ", ".join(f"{row.min():.2f} to {row.max():.2f}" for row in self.gain[:, live])
        self.job.found(f"balance: the stacks had gains of {spans}, which are divided out")
        return True

    def _stated_gain(self) -> np.ndarray:
        settings, live = self.job.config.seismic.balance, self.grid.live.ravel()
        if settings.factors:
            return np.outer(self._by_stack(settings.factors, "balance"), np.ones(len(live)))
        maps = []
        for volume in settings.files if len(settings.files) == 1 else self._by_stack(settings.files, "balance"):
            maps.append(np.where(live, read_attribute(self.job, volume, self.grid).mean(axis=1), 1))
            if wrong := int((maps[-1] <= 0).sum()):
                cause = f"the gain is not positive in {wrong} of the seismic's traces"
                raise InputError(volume.file, cause, "export it as a factor, not in dB, for every live trace")
        return np.broadcast_to(maps, self.seismic.shape[:2])

    def _by_stack(self, values: Sequence[T], key: str) -> Sequence[T]:
        if len(values) != len(self.seismic):
            angles = ", ".join(f"{angle:g}" for angle in self.tied.forward.angles_deg.mean(axis=1))
            cause = f"seismic.{key} has {len(values)} entries, and there are {len(self.seismic)} stacks"
            raise InputError(None, cause, f"give one for each, in the order of the angles {angles}")
        return values

    def _matches(self) -> list[WellMatch]:
        ties = {n: self.tied.records[n] for n in self.tied.trusted}
        return [WellMatch(self._well_trace(n), tie.observed, tie.synthetic) for n, tie in ties.items()]

    def _first_informing(self) -> int | None:
        return next((n for n, well in enumerate(self.tied.boreholes) if not (well.blind or well.outside)), None)

    def _well_trace(self, n: int) -> int:
        """In the middle of the interval that ties, or else of the well's path."""
        traces = self.tied.boreholes[n].traces(self.grid)
        tying = traces[(traces >= 0) & np.isfinite(self.tied.records[n].synthetic[0])]
        return int(tying[len(tying) // 2] if len(tying) else traces.max())


def _section_traces(grid: Grid, trace: int) -> np.ndarray:
    """The live traces of the line through a trace, along the survey's longer axis."""
    index = np.arange(grid.traces).reshape(grid.live.shape)
    row, column = divmod(trace, grid.shape[1])
    line = index[:, column] if grid.shape[0] > grid.shape[1] else index[row]
    line = line[grid.live.ravel()[line]]
    return line[:: math.ceil(len(line) / MOST_SECTION_TRACES)]
