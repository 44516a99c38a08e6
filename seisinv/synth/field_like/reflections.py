"""From fine layers in time to noise-free traces. None of it is the forward model that the inversion uses."""

import numpy as np
from scipy import sparse

from seisinv.synth.field_like.wavelets import FINE_MS, HALF_TAPS

# Gauss-Legendre points over a stack's range: exact up to the fifth power of the angle.
ANGLES_IN_A_STACK = 3


def zoeppritz_pp(elastic: np.ndarray, angle_deg: float) -> np.ndarray:
    """The exact P-P coefficient at the top of each (trace, layer) of (vp, vs, rho), and 0 for the first.

    After Aki and Richards (1980), equation 5.39, in their letters. Past the critical angle it is the real part.
    """
    scaled = elastic / np.float32(1000)
    (vp1, vs1, rho1), (vp2, vs2, rho2) = scaled[..., :-1], scaled[..., 1:]
    p2 = (float(np.sin(np.radians(angle_deg))) / vp1) ** 2
    # Vertical slownesses. Only that of the transmitted P wave can be imaginary at these angles.
    qp1, qs1, qs2 = (np.sqrt(velocity**-2 - p2) for velocity in (vp1, vs1, vs2))
    qp2 = np.emath.sqrt(vp2**-2 - p2)
    d = 2 * (rho2 * vs2**2 - rho1 * vs1**2)
    a, b, c = rho2 - rho1 - d * p2, rho2 - d * p2, rho1 + d * p2
    e, f, g, h = b * qp1 + c * qp2, b * qs1 + c * qs2, a - d * qp1 * qs2, a - d * qp2 * qs1
    coefficient = ((b * qp1 - c * qp2) * f - (a + d * qp1 * qs2) * h * p2) / (e * f + g * h * p2)
    return np.pad(coefficient.real, ((0, 0), (1, 0)))


def stack_reflectivity(elastic: np.ndarray, angles_deg: np.ndarray) -> np.ndarray:
    """The (trace, layer) mean of the coefficients over a range of angles."""
    points, weights = np.polynomial.legendre.leggauss(ANGLES_IN_A_STACK)
    coefficients = [zoeppritz_pp(elastic, angle) for angle in np.interp(points, (-1, 1), angles_deg)]
    return np.average(coefficients, axis=0, weights=weights).astype(np.float32)


def delayed(reflectivity: np.ndarray, delay_ms: np.ndarray) -> np.ndarray:
    """Each (trace, time) coefficient moved later by its delay, and shared between the two nearest samples."""
    traces, samples = reflectivity.shape
    at = (np.arange(samples) + delay_ms / FINE_MS).clip(0, samples - 1)
    above = at.astype(int).clip(max=samples - 2)
    later = reflectivity * (at - above)
    index = (above + samples * np.arange(traces)[:, None]).ravel()
    moved = np.bincount(index, (reflectivity - later).ravel(), index.size)
    moved += np.bincount(index + 1, later.ravel(), index.size)
    return moved.reshape(traces, samples).astype(np.float32)


def convolution(wavelets: np.ndarray, every: int) -> sparse.csr_array:
    """The (sample, fine time) matrix of s(t) = sum r(u) w_u(t - u), from the (fine time, tap) wavelet of each u.

    It keeps one sample in `every`, from the first that has a whole wavelet's reach of fine times above it to the
    last that has one below. The wavelets hold nothing that could alias.
    """
    kept = np.arange(HALF_TAPS, len(wavelets) - HALF_TAPS, every)
    row, tap = np.indices((len(kept), 2 * HALF_TAPS + 1)).reshape(2, -1)
    source = kept[row] + HALF_TAPS - tap
    return sparse.csr_array((wavelets[source, tap], (row, source)), shape=(len(kept), len(wavelets)))
