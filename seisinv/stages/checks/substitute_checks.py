"""Whether the seismic can tell each facies that no well drilled from the one that it was made of."""

from seisinv.analysis.separability import Separability, separability
from seisinv.execution.job import Job
from seisinv.prior.model import Prior

# Below this chance of a right choice, in the bed that shows best, the result is mostly the prior share.
POOR_SEPARATION = 0.65


def check_substitutes(job: Job, prior: Prior) -> tuple[Separability, ...]:
    """One for each of the distribution's `substitutes`."""
    codes, names = prior.distribution.facies_codes.tolist(), prior.distribution.facies_names
    found = []
    for substitute in prior.distribution.substitutes:
        parent, own = codes.index(substitute.parent), codes.index(substitute.code)
        found.append(chances := separability(prior, parent, own))
        best = chances.by_seismic.argmax()
        job.found(
            f"{names[own]} is told from {names[parent]} {chances.by_log:.0%} of the time by a log, and at best "
            f"{chances.by_seismic[best]:.0%} by one trace, in a bed of {chances.thickness_ms[best]:g} ms"
        )
        if chances.by_seismic[best] < POOR_SEPARATION:
            job.warn(
                f"this seismic can hardly tell {names[own]} from {names[parent]}, so how much of it is found mostly "
                "repeats the prior share",
                f"try other values of facies.substitutions.{substitute.code}.share, and add any far angles",
            )
    return tuple(found)
