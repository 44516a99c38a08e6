"""Logs that are drawn from stated rock statistics, for a survey that has no wells to learn from."""

from dataclasses import dataclass

import numpy as np

# Cells that are drawn in all. They give a correlation between neighbours to about 0.02.
DRAWN_CELLS = 3000
# The fewest cells of a facies, however rare. Its covariance is then stated all but exactly.
LEAST_FACIES_CELLS = 20
# More cells than this are not drawn for the sake of a rare facies, which gets its least all the same.
MOST_CELLS = 20_000


@dataclass(frozen=True, eq=False)
class StatedRocks:
    """Each facies as a Gaussian of the log properties, at one time.

    Attributes
    ----------
    proportions : (facies,)
        They sum to 1.
    means : (facies, property)
    covariances : (facies, property, property)
    """

    proportions: np.ndarray
    means: np.ndarray
    covariances: np.ndarray

    @classmethod
    def from_moments(
        cls, proportions: np.ndarray, means: np.ndarray, deviations: np.ndarray, correlations: np.ndarray
    ) -> "StatedRocks":
        """The lognormal rocks with these (facies, property) means and standard deviations, in the properties' units.

            sigma^2 = ln(1 + (deviation / mean)^2),    mu = ln mean - sigma^2 / 2

        The (facies, property, property) `correlations` are those of the logarithms.
        """
        sigma = np.sqrt(np.log1p((deviations / means) ** 2))
        covariances = correlations * sigma[:, :, None] * sigma[:, None, :]
        return cls(proportions / proportions.sum(), np.log(means) - sigma**2 / 2, covariances)

    def draw(self, samples: int, step: float) -> tuple[np.ndarray, np.ndarray]:
        """Logs of so many cells each, whose facies and properties all correlate by step^lag.

        The facies are a Markov chain: a cell keeps the facies of the one above with the probability `step`, and else
        takes one by the proportions. The scatter within facies is a first-order autoregression. Each facies' cells are
        then moved and stretched to have exactly its mean and covariance.

        Returns
        -------
        logs : (log, property, time)
            Natural logarithms of the properties.
        facies : (log, time)
            From 0.
        """
        rng = np.random.default_rng(0)
        cells = np.clip(LEAST_FACIES_CELLS / self.proportions.min(), DRAWN_CELLS, MOST_CELLS)
        shape = (int(np.ceil(cells / samples)), samples)
        facies = self._beds(shape[0] * samples, step, rng)
        scatter = rng.standard_normal((len(facies), self.means.shape[1]))
        for k in range(1, len(scatter)):
            scatter[k] = step * scatter[k - 1] + np.sqrt(1 - step**2) * scatter[k]
        for n, (mean, covariance) in enumerate(zip(self.means, self.covariances, strict=True)):
            own = scatter[facies == n] - scatter[facies == n].mean(axis=0)
            white = np.linalg.solve(np.linalg.cholesky(own.T @ own / len(own)), own.T)
            scatter[facies == n] = mean + (np.linalg.cholesky(covariance) @ white).T
        return scatter.reshape(*shape, -1).swapaxes(1, 2), facies.reshape(shape)

    def _beds(self, cells: int, step: float, rng: np.random.Generator) -> np.ndarray:
        """(cell,) facies. Each one's cells are counted out first and then cut into beds, so its proportion is exact."""
        counts = np.maximum(np.round(self.proportions * cells).astype(int), LEAST_FACIES_CELLS)
        counts[counts.argmax()] += cells - counts.sum()
        beds = []
        for n, count in enumerate(counts):
            beds += np.split(np.full(count, n), 1 + np.flatnonzero(rng.random(count - 1) > step))
        return np.hstack([beds[n] for n in rng.permutation(len(beds))])
