"""Whether the chains agree (Gelman and Rubin, 1992), what they are worth in independent draws, and if they drift."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

POOR_RHAT, POOR_SAMPLES = 1.5, 16
# A drift counts if chance would give it once in so many runs, and it is this share of the value.
DRIFT_ODDS, DRIFT_SHARE = 1000, 0.05


def chain_variances(draws: np.ndarray, chains: np.ndarray) -> np.ndarray:
    """For (realization, ...) draws: the variance within chains, between their means, and of the whole."""
    members = [draws[chains == chain] - draws[0] for chain in np.unique(chains)]
    within = np.mean([part.var(axis=0, ddof=1) for part in members if len(part) > 1] or [0 * draws[0]], axis=0)
    between = np.var([part.mean(axis=0) for part in members], axis=0, ddof=1)
    return np.array([within, between, within * (1 - len(members) / len(draws)) + between])


def scale_reduction(variances: np.ndarray) -> np.ndarray:
    """R-hat: near 1 where the chains agree, and 1 where nothing varies."""
    within, _, whole = variances
    return np.where(whole == 0, 1, np.sqrt(whole / np.maximum(within, 1e-4 * whole + 1e-30))).astype(np.float32)


def effective_samples(variances: np.ndarray, chains: np.ndarray) -> float:
    """From `chain_variances` summed over cells: independent draws whose mean would be as precise.

    >>> draws = np.random.default_rng(0).standard_normal((8, 5000)).repeat(10, axis=0)
    >>> round(effective_samples(chain_variances(draws, np.arange(80) // 20).sum(axis=1), np.arange(80) // 20))
    8
    """
    return float(
        min(len(np.unique(chains)) * variances[2] / variances[1], len(chains)) if variances[1] else len(chains)
    )


def drift(draws: np.ndarray, chains: np.ndarray) -> float:
    """How far the chains' later half of (realization,) positive draws lies from their first, as a share of the mean.

    It is 0 unless they move together, by Student's test, and by DRIFT_SHARE at least.

    >>> draws = np.repeat([1.0, 0.8], 4) + np.tile([0.0, 0.1, 0.2, 0.3], 2) + np.array([0, 1, 0, 1, 1, 0, 0, 1]) / 1000
    >>> round(drift(draws, np.tile(np.arange(4), 2)), 2)
    -0.19
    """
    halves = [np.array_split(draws[chains == chain], 2) for chain in np.unique(chains)]
    changes = np.array([later.mean() - first.mean() for first, later in halves if len(later)])
    if len(changes) < 3 or not draws.any():
        return 0.0
    chance = stdtrit(len(changes) - 1, 1 - 0.5 / DRIFT_ODDS) * changes.std(ddof=1) / np.sqrt(len(changes))
    return (
        float(changes.mean() / draws.mean()) if abs(changes.mean()) > max(chance, DRIFT_SHARE * draws.mean()) else 0.0
    )


@dataclass(frozen=True, eq=False)
class FaciesMixing:
    """Sums over traces, which add up from block to block: the (realization, facies) `cells`, and the (3, facies)
    `chain_variances` of a trace's net thickness in cells. `chains` says whose each realization is."""

    chains: np.ndarray
    cells: np.ndarray
    thickness: np.ndarray

    @classmethod
    def blank(cls, chains: np.ndarray, facies: int) -> "FaciesMixing":
        return cls(chains, np.zeros((len(chains), facies)), np.zeros((3, facies)))

    @classmethod
    def of(cls, chains: np.ndarray, cells: np.ndarray) -> "FaciesMixing":
        """From (realization, facies, trace) counts."""
        return cls(chains, cells.sum(axis=2), chain_variances(cells.astype(float), chains).sum(axis=2))

    def __add__(self, other: "FaciesMixing") -> "FaciesMixing":
        return FaciesMixing(self.chains, self.cells + other.cells, self.thickness + other.thickness)

    @property
    def shares(self) -> np.ndarray:
        return self.cells / self.cells.sum(axis=1, keepdims=True)

    def figures(self) -> dict[str, np.ndarray]:
        """By facies: R-hat and the independent draws of its share and of its net thickness, and its share's drift."""
        found = {"share_drift": np.array([drift(draws, self.chains) for draws in self.shares.T])}
        for name, variances in (("share", chain_variances(self.shares, self.chains)), ("thickness", self.thickness)):
            found[f"{name}_rhat"] = scale_reduction(variances)
            found[f"{name}_draws"] = np.array([effective_samples(own, self.chains) for own in variances.T])
        return found
