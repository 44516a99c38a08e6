"""The facies and the cells of the bodies under `decisions.thickness`, and the checks of their settings."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from seisinv.analysis.decisions import quantity, shear_quantities
from seisinv.analysis.petrophysics import CURVES
from seisinv.config.products import Body, Condition
from seisinv.config.zones import Zone, list_zones
from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.physics.properties import reported
from seisinv.prior.model import Prior
from seisinv.stages.inputs.polygons import polygon_traces
from seisinv.store import results

# No rock is this many times above or below the trend, so such a cut-off is in another unit.
WRONG_UNIT_RATIO = 10
# The trend's depths are right to this share of the overburden. A contact further off is in feet, or is an elevation.
DEPTH_MARGIN_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Extent:
    """Where a body may lie: at these (trace,) `traces` and (time,) `times`, and in the `zone` of that position.

    `notes` say what was guessed of its polygon.
    """

    traces: np.ndarray
    times: np.ndarray
    zone: int | None
    notes: list[str]

    @classmethod
    def of(cls, body: Body, prior: Prior, zones: tuple[Zone, ...], key: str = "a body") -> "Extent":
        grid = prior.grid
        traces, notes = np.ones(grid.traces, bool), list[str]()
        if body.polygon is not None:
            traces, notes = polygon_traces(body.polygon, grid, f"the polygon of {key}")
        top_ms, base_ms = body.window_ms or (-np.inf, np.inf)
        zone = None if body.zone is None else body.zone - zones[0].number
        return cls(traces, (grid.time_ms >= top_ms) & (grid.time_ms <= base_ms), zone, notes)

    def cells(self, prior: Prior, traces: slice | np.ndarray) -> np.ndarray:
        """(trace, time): its inverted cells."""
        cells = prior.inside[traces] & self.times & self.traces[traces, None]
        return cells if self.zone is None else cells & (prior.zone[traces].astype(int) == self.zone)


def body_codes(name: str, body: Body, prior: Prior, zones: tuple[Zone, ...]) -> list[int]:
    """The codes of a body's facies, which may be given by name. Refuses a body that covers no inverted cell."""
    codes, names = prior.distribution.facies_codes.tolist(), prior.distribution.facies_names
    known = {str(code): code for code in codes} | dict(zip(names, codes, strict=True))
    key = f"decisions.thickness.{name}"
    for facies in body.facies or ():
        if str(facies) not in known:
            remedy = "use " + ", ".join(f"{code} ({label})" for code, label in zip(codes, names, strict=True))
            raise InputError(None, f"{key} names the unknown facies {facies}", remedy)
    extent = Extent.of(body, prior, zones, key)
    if not any(extent.cells(prior, block.traces).any() for block in results.blocks(prior.grid)):
        times = prior.grid.time_ms
        listed = ", ".join(f"{zones[n].number} ({zones[n].name})" for n in np.unique(prior.zone[prior.inside]))
        remedy = f"keep its window_ms within {times[0]:g} to {times[-1]:g} ms, and its zone among {listed}"
        raise InputError(None, f"{key} covers no inverted cell", remedy + ", within its polygon" * bool(body.polygon))
    return [facies if facies in codes else known[str(facies)] for facies in body.facies or codes]  # type: ignore[misc]


def counted_cells(body: Body, prior: Prior, zones: tuple[Zone, ...], traces: slice | np.ndarray) -> np.ndarray:
    """(trace, time): where a facies log tells whether a body is there. With cut-offs or a contact, that is nowhere."""
    return Extent.of(body, prior, zones).cells(prior, traces) & (not body.is_cut)


def check_decisions(job: Job) -> None:
    """Refuse a body or a condition that the folder's prior cannot give."""
    prior, settings = results.load_prior(job.folder), job.config.decisions
    curves = [] if job.config.petrophysics is None else results.load_petrophysics(job.folder).curves
    for name, body in settings.thickness.items():
        key = f"decisions.thickness.{name}"
        body_codes(name, body, prior, list_zones(job.config))
        _check_quantities(key, body, prior, curves)
        _check_units(key, body, prior)
        if body.contact_m is not None:
            _check_contact(job, key, body.contact_m, prior)
    for name, condition in settings.conditions.items():
        _check_quantities(f"decisions.conditions.{name}", condition, prior, curves)


def _check_quantities(key: str, limits: Body | Condition, prior: Prior, curves: Collection[str]) -> None:
    known = {*reported(prior.properties), *shear_quantities(prior.properties), *curves}
    inverted = ", ".join(prior.properties)
    for limited in (limited for limited in (*limits.above, *limits.below) if limited not in known):
        if limited in CURVES:
            cause = f"{key} limits {limited}, which this run does not have"
            raise InputError(None, cause, f"name its curve under petrophysics.{limited}")
        cause = f"{key} limits {limited}, which does not follow from {inverted}"
        raise InputError(None, cause, f"set the limit on {inverted}")


def _check_contact(job: Job, key: str, contact_m: float, prior: Prior) -> None:
    if job.config.depth is None:
        raise InputError(None, f"{key} has a contact, and the run has no depths", "set depth: true")
    control = results.load_depth(job.folder)
    top_m = control.top_m.min()
    base_m = control.top_m.max() + control.velocities.trend_m_s.sum() * prior.grid.dt_ms / 2000
    margin_m = DEPTH_MARGIN_SHARE * (control.overburden_m + base_m - top_m)
    if not top_m - margin_m < contact_m < base_m + margin_m:
        cause = f"{key} has its contact at {contact_m:g} m, and the window spans about {top_m:.0f} to {base_m:.0f} m"
        raise InputError(None, cause, "give contact_m in metres below sea level, positive downwards")


def _check_units(key: str, body: Body, prior: Prior) -> None:
    for name, limit in (*body.above.items(), *body.below.items()):
        if name not in CURVES:
            usual = quantity(name, prior.properties, prior.trend)
            if not usual.min() / WRONG_UNIT_RATIO < limit < usual.max() * WRONG_UNIT_RATIO:
                cause = f"{key} cuts {name} off at {limit:g}, and the rocks have about {usual.mean():.3g}"
                raise InputError(
                    None, cause, "give cut-offs in m/s and kg/m3, in which an impedance is in the millions"
                )
