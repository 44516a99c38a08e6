"""The distribution that the sampler draws from, and the state of a chain.

In the directions of a `Reduction`, the seismic of a trace, less that of the trend and of the rocks' background, is

    data = explained + sqrt(strength) * (white basis) + loudness * coherent + noise

`explained` is the labels' part: their means times the reduced operator. `white` is the rocks' residual before it is
given its covariance within a trace; it goes on along the layers. `coherent` is noise that goes on from trace to trace
at equal times. The rest of the noise is white. All three have unit variance. The posterior is the product of

    exp(-|noise|^2 / 2)                  the seismic
    p(white) p(coherent)                 the ties between traces, in `lateral_coupling`
    p(labels | fields) p(fields)         the facies' bodies, in `lattice`
    p(logs | labels, white)              the hard wells, which also fix the labels of their cells
    exp(FORBIDDEN_LOG_WEIGHT * n)        for n forbidden contacts
"""

from dataclasses import dataclass

import numpy as np

from seisinv.facies.bodies import BodyField, grade_field
from seisinv.geostat.markov_field import SIDES, neighbours_at
from seisinv.geostat.simulation.realization_vectors import random_key
from seisinv.inversion.likelihood import as_float32
from seisinv.inversion.reduced_seismic import Reduction
from seisinv.inversion.sampler.lateral_coupling import mutual_links
from seisinv.inversion.sampler.lattice import FieldState, Lattice
from seisinv.inversion.sampler.rocks import RockModel
from seisinv.inversion.sampler.trace_moves import KINDS
from seisinv.inversion.well_traces import EXACT, WellTrace, well_traces
from seisinv.jit import kernel
from seisinv.physics.wavelet import dominant_period_ms
from seisinv.prior.model import Prior

# The log weight of a contact that the user forbids. It is finite, so a chain that begins with some can shed them.
FORBIDDEN_LOG_WEIGHT = -300.0


@dataclass(frozen=True, eq=False)
class Setting:
    """What a chain draws once and keeps. The seismic does not narrow these draws.

    Attributes
    ----------
    links : (trace x side, time), or one row for flat layers
        The samples from a cell to its partner in a neighbouring trace. Each chain rounds dipping layers in its own way.
    lattices
        One for each of `Posterior.signed`, with the chain's own places of the knots.
    means : (zone, time, label, property)
        The rocks' means, with the chain's error of each facies' mean.
    data : (trace, direction)
        The reduced seismic under the chain's error of gain, timing and wavelets, less the background's seismic.
    """

    links: np.ndarray
    lattices: tuple[Lattice, ...]
    means: np.ndarray
    data: np.ndarray


@dataclass(eq=False)
class Chain:
    """The state of one chain, which the moves change in place.

    Attributes
    ----------
    labels : (trace, time), uint8
    fields
        The facies' fields by turn, and then the field of the grades if there is one.
    odds : (field, trace, time)
        The log odds that each field claims a cell, under the blur that was last asked for.
    white : (trace, property, time)
    coherent : (trace, direction)
    explained : (trace, direction)
        The seismic of the labels' means. It also holds what the exact forward model and the facies' own covariances
        add to the linear model; see `Posterior.correct`.
    """

    setting: Setting
    labels: np.ndarray
    fields: list[FieldState]
    odds: np.ndarray
    white: np.ndarray
    coherent: np.ndarray
    explained: np.ndarray

    def blur_odds(self, blur: float) -> None:
        """Compute `odds` anew from the fields, with their softness times `blur`."""
        for lattice, state, odds in zip(self.setting.lattices, self.fields, self.odds, strict=True):
            lattice.log_odds(state, odds, blur)

    def update_fields(self, rng: np.random.Generator, blur: float, sweep: int | None = None) -> None:
        """Draw the facies' fields given the labels.

        Once labels have settled, the number of the `sweep` is given, and only every other field is drawn in it.
        """
        for n, (lattice, state) in enumerate(zip(self.setting.lattices, self.fields, strict=True)):
            if sweep is None or (sweep + n) % 2 == 0:
                lattice.update(state, self.labels, self.odds[n], rng, blur)


@dataclass(frozen=True, eq=False)
class WellLogs:
    """The known logs of one trace, as linear observations of its white residual:

        logs - means - background = rows white + error n,    n standard normal

    Attributes
    ----------
    rows : (log, property x time)
    seen : (log, direction)
        `rows` times the reduction's basis.
    prior : (log, log)
        `rows rows'`, the covariance that a white residual of unit variance gives the logs.
    error : (log, log)
        A square root of the covariance of the logs' errors.
    uncertain : (log, log)
        `error` with zeros in the rows of the exact logs, or None if all are exact.
    """

    rows: np.ndarray
    seen: np.ndarray
    prior: np.ndarray
    error: np.ndarray
    uncertain: np.ndarray | None

    @classmethod
    def of(cls, well: WellTrace, maps: np.ndarray, reduction: Reduction) -> "WellLogs":
        """`maps`, (time, property, property), give each cell with a fixed label that label's own covariance."""
        maps = np.where(well.labels[:, None, None] >= 0, maps, np.eye(maps.shape[1]))
        rows = np.einsum("kpq,qkn->pkn", maps, reduction.factor.reshape(*well.logs.shape, -1))[well.known]
        error = well.error_factor()
        doubtful = (well.doubt > EXACT)[well.known, None]
        uncertain = as_float32(error * doubtful) if doubtful.any() else None
        return cls(as_float32(rows), as_float32(rows @ reduction.basis), rows @ rows.T, error, uncertain)


class Posterior:
    """All that the chains share: the terms of the module's equation, as tables for the moves.

    Parameters
    ----------
    seismic : (stack, trace, time)
    fields
        One for each facies but the commonest, in their turn.
    coherent
        The share c of the noise's variance that goes on from trace to trace.
    forbidden
        (above, below) pairs of facies that never touch in that order.

    Attributes
    ----------
    reduction
        Scaled so that the rest of the noise, 1 - c of it, has unit variance.
    loudness
        sqrt(c / (1 - c)), the standard deviation of the coherent noise on that scale.
    beside : (trace, side)
        Each trace's four neighbours, or -1.
    operator : (time x property, direction)
        G in the reduction's directions. `transposed` is its transpose, and `directions` that of the basis.
    turns : (label,)
        The turn of each label's facies.
    kinds : (turn, faint or strong, KINDS)
        A facies' labels, each as often as it is likely.
    signed
        Each field with its signs by label, as `Lattice` takes them. The field of the grades, if any, is last.
    contacts : (label above, label below)
        Log weights, or an empty array if nothing is forbidden.
    well : (trace,)
        1 + the trace's place in `wells` and `logs`, or 0 without a hard well.
    locks : (1 + well, time)
        The cells whose label is fixed. Row 0 has none.
    """

    def __init__(
        self,
        prior: Prior,
        seismic: np.ndarray,
        rock: RockModel,
        fields: tuple[BodyField, ...],
        coherent: float = 0.0,
        forbidden: tuple[tuple[int, int], ...] = (),
    ) -> None:
        self.prior, self.seismic, self.rock, self.fields = prior, seismic, rock, fields
        self.reduction = Reduction(prior, rock.colour, rock.vertical, lambda _: (1 - coherent) ** -0.5)
        self.coherent = coherent
        self.loudness = np.float32(np.sqrt(coherent / (1 - coherent)))
        self.beside = neighbours_at(prior.grid, SIDES)
        self.live = np.flatnonzero(prior.grid.live)
        mixture, samples = rock.mixture, prior.grid.samples
        # The moves want a cell's properties side by side.
        by_property = self.reduction.operator.reshape(len(prior.properties), samples, -1)
        self.operator = np.ascontiguousarray(by_property.swapaxes(0, 1)).reshape(self.reduction.operator.shape)
        self.transposed = as_float32(self.operator.T)
        self.directions = as_float32(self.reduction.basis.T)

        turn_of = {field.facies: turn for turn, field in enumerate(fields)}
        self.turns = np.array([turn_of.get(facies, len(fields)) for facies in mixture.facies])
        self.kinds = np.array(
            [_kinds(mixture.weights * (self.turns == turn), rock.grades) for turn in range(len(fields) + 1)]
        )
        self.signed = [(field, 1 * (self.turns == turn) - (self.turns > turn)) for turn, field in enumerate(fields)]
        # The moves read the last field's odds, so one facies with several labels needs a field too.
        if rock.grades.any() or (len(self.turns) > 1 and not fields):
            self.signed.append((grade_field(fields, len(prior.zone_proportions)), rock.grades))
        size = len(self.turns) if forbidden else 0
        self.contacts = np.zeros((size, size), np.float32)
        for above, below in forbidden:
            self.contacts[np.ix_(mixture.facies == above, mixture.facies == below)] = FORBIDDEN_LOG_WEIGHT

        self.wells = well_traces(prior, mixture)
        self.well = np.zeros(prior.grid.traces, np.int32)
        self.well[[well.trace for well in self.wells]] = 1 + np.arange(len(self.wells))
        self.locks = np.array([np.zeros(samples, bool), *(well.labels >= 0 for well in self.wells)])
        self.logs = [WellLogs.of(w, rock.maps[prior.zone[w.trace], w.labels], self.reduction) for w in self.wells]
        self._maps = (rock.maps @ rock.colour).astype(np.float32)
        self._vertical = np.ascontiguousarray(rock.vertical.T, np.float32)
        self._lattices: dict[tuple[int, int], tuple[Lattice, ...]] = {}

    def setting(self, seed: int, number: int, doubts: bool = True) -> Setting:
        """Draw the setting of the chain of that `number`. Without `doubts` it has no errors of means or calibration.

        Chains 2n and 2n + 1 are a pair. They share their lattices and have opposite errors, which cancel in the mean.
        """
        prior, rock, reduction = self.prior, self.rock, self.reduction
        pair = (seed, number // 2)
        if pair not in self._lattices:
            phases = np.random.default_rng(random_key(*pair, 0, 0, 0, 0)).random((len(self.signed), 3))
            self._lattices[pair] = tuple(Lattice(prior, *own, at) for own, at in zip(self.signed, phases, strict=True))
        rng = np.random.default_rng(random_key(*pair, 0, 0, 0, 1))
        sign = (-1) ** number * doubts
        errors = np.einsum("fpq,fq->fp", rock.mean_doubt, rng.standard_normal(rock.mean_doubt.shape[:2]))
        errors += prior.low_frequency.draw_level(rng)
        means = (rock.means + sign * errors[rock.mixture.facies]).astype(np.float32)
        period_ms = dominant_period_ms(prior.forward.wavelets, prior.grid.dt_ms)
        distortion = prior.calibration_error.draw(prior.grid, period_ms, rng, sign)
        data = np.zeros((prior.grid.traces, len(reduction.strength)), np.float32)
        for block in reduction.blocks(self.live):
            data[block] = reduction.reduced(distortion.apply(self.seismic, block)) - self._background(block)
        return Setting(mutual_links(prior.structure, self.beside, number), self._lattices[pair], means, data)

    def chain(self, setting: Setting, rng: np.random.Generator, sign: int = 1) -> Chain:
        """A chain without labels or a residual, whose facies' fields are draws of the prior, times `sign`."""
        fields = [lattice.draw(rng, sign) for lattice in setting.lattices]
        labels = np.zeros_like(self.prior.zone, np.uint8)
        white = np.zeros_like(self.rock.background)
        odds = np.zeros((len(fields), *labels.shape), np.float32)
        chain = Chain(setting, labels, fields, odds, white, np.zeros_like(setting.data), np.zeros_like(setting.data))
        chain.blur_odds(1.0)
        return chain

    def label(self, chain: Chain, labels: np.ndarray) -> None:
        """Give a new chain those (trace, time) labels, and the wells theirs, and compute what they explain."""
        chain.labels[:] = labels
        for well in self.wells:
            np.copyto(chain.labels[well.trace], well.labels, "unsafe", where=well.labels >= 0)
        for block in self.reduction.blocks(self.live):
            chain.explained[block] = self.means(chain, block).reshape(len(block), -1) @ self.operator

    def means(self, chain: Chain, traces: np.ndarray | int) -> np.ndarray:
        """The (..., time, property) means of the chain's labels in those traces."""
        return chain.setting.means[self.prior.zone[traces], np.arange(self.prior.grid.samples), chain.labels[traces]]

    def properties(self, chain: Chain, traces: np.ndarray) -> np.ndarray:
        """The chain's (property, trace, time) model in those traces, in m/s and kg/m3:

        trend * exp(means + background + maps colour (white vertical'))
        """
        white = chain.white[traces]
        residual = (white.reshape(-1, white.shape[2]) @ self._vertical).reshape(white.shape)
        rocks = (chain.setting.means, self._maps, self.rock.background)
        logs = _colour(chain.labels, self.prior.zone, residual, traces, *rocks)
        return np.exp(logs, out=logs) * self.prior.trend[:, None].astype(np.float32)

    def seen_residual(self, chain: Chain, traces: np.ndarray) -> np.ndarray:
        """The residual's (trace, direction) part of the data: sqrt(strength) * (white basis)."""
        reduction = self.reduction
        return np.sqrt(reduction.strength) * (chain.white[traces].reshape(len(traces), -1) @ reduction.basis)

    def correct(self, chain: Chain, rate: float) -> None:
        """Move `explained` the share `rate` of the way to what the exact model gives for the chain as it stands:

            exact = reduced(synthetic of the properties) - the background's seismic - seen_residual

        So what the linear model and the pooled covariance miss is taken off the data. It is held fixed until the next
        call, which is an approximation and not a Markov move.
        """
        for block in self.reduction.blocks(self.live):
            exact = self.reduction.reduced(self.prior.forward.synthetic(self.properties(chain, block)))
            exact -= self._background(block) + self.seen_residual(chain, block)
            chain.explained[block] += np.float32(rate) * (exact - chain.explained[block])

    def _background(self, traces: np.ndarray) -> np.ndarray:
        """The (trace, direction) seismic of the rocks' background."""
        return self.rock.background[traces].reshape(len(traces), -1) @ self.reduction.operator


def _kinds(weights: np.ndarray, grades: np.ndarray) -> np.ndarray:
    """(faint or strong, KINDS): labels, each as often as it is likely on that side of the grades' field.

    That is in proportion to weights * (1 - grades) on the faint side, and to weights * (1 + grades) on the strong.
    """
    sums = [np.cumsum(weights * (1 + side * grades)) for side in (-1, 1)]
    return np.array([np.searchsorted(own, own[-1] * (np.arange(KINDS) + 0.5) / KINDS) for own in sums], np.uint8)


@kernel
def _colour(
    labels: np.ndarray,
    zone: np.ndarray,
    residual: np.ndarray,
    traces: np.ndarray,
    means: np.ndarray,
    maps: np.ndarray,
    background: np.ndarray,
) -> np.ndarray:
    """The (property, row, time) log properties less their trend, for a row of `residual` for each of `traces`:

        m = means[zone, k, label] + background + maps[zone, label] residual

    `residual`, (row, property, time), has its correlation in time already. `maps` are lower triangular, and here
    include the pooled `colour`. The other arrays cover all traces, as in `RockModel`.
    """
    count, samples = residual.shape[1:]
    out = np.empty((count, len(traces), samples), np.float32)
    for row, trace in enumerate(traces):
        for p in range(count):
            for k in range(samples):
                label, z = labels[trace, k], zone[trace, k]
                value = means[z, k, label, p] + background[trace, p, k]
                for q in range(p + 1):
                    value += maps[z, label, p, q] * residual[row, q, k]
                out[p, row, k] = value
    return out
