"""How often two facies could be told apart: by a log, and by seismic of this survey's band, angles and noise."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from seisinv.inversion.analytical.trace_posterior import vertical_factor
from seisinv.inversion.likelihood import Likelihood
from seisinv.prior.model import Prior

# The beds that are tried, in cells.
BED_CELLS = np.array([1, 2, 3, 4, 6, 8, 12])


@dataclass(frozen=True, eq=False)
class Separability:
    """The chance of a right choice between two equally likely facies. A guess has 0.5.

    Attributes
    ----------
    by_log
        From the exact properties of one cell.
    thickness_ms, by_seismic : (bed,)
        From one trace, for a bed of each thickness whose top and base are known.
    """

    by_log: float
    thickness_ms: np.ndarray
    by_seismic: np.ndarray


def separability(prior: Prior, first: int, second: int) -> Separability:
    """Of the facies at those positions, each taken as one Gaussian with the mean of their two covariances, S.

    The best choice between two Gaussians at the Mahalanobis distance D is right with the chance Phi(D / 2). Let e be
    the difference of their means in the cells of a bed in the middle of the window, and 0 around it. Then

        by a log:       D^2 = e' S^-1 e                        in one cell
        by the seismic: D^2 = (G e)' (G C G' + N)^-1 (G e)

    G is the linear forward model and N the noise. C is what else is unknown of the trace: S within the bed, and the
    covariance of all rocks around it, each with the variogram's correlation in time.
    """
    mixture, samples = prior.distribution.mixture, prior.grid.samples
    pair = [mixture.of_facies(facies) for facies in (first, second)]
    change, within = pair[1].mean - pair[0].mean, (pair[0].covariance + pair[1].covariance) / 2
    hessian, vertical = Likelihood.from_prior(prior).hessian, vertical_factor(prior)
    beds, distances = BED_CELLS[samples > BED_CELLS], []
    for cells in beds:
        bed = np.zeros(samples)
        bed[(samples - cells) // 2 :][:cells] = 1
        inside = vertical[bed > 0] @ vertical[bed > 0].T
        root = np.hstack(
            [
                np.kron(np.linalg.cholesky(within), np.eye(samples)[:, bed > 0] @ np.linalg.cholesky(inside)),
                np.kron(np.linalg.cholesky(mixture.covariance), (1 - bed)[:, None] * vertical),
            ]
        )
        # By Woodbury's identity, with C = root root' and the Hessian G' N^-1 G.
        step = np.kron(change, bed)
        seen = root.T @ (hessian @ step)
        hidden = seen @ np.linalg.solve(np.eye(len(seen)) + root.T @ hessian @ root, seen)
        distances.append(np.sqrt(max(step @ hessian @ step - hidden, 0)))
    by_log = ndtr(np.sqrt(change @ np.linalg.solve(within, change)) / 2)
    return Separability(float(by_log), beds * prior.grid.dt_ms, ndtr(np.array(distances) / 2))
