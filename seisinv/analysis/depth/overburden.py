"""The depth of one time, from a cube of interval, average or RMS velocities."""

import numpy as np

from seisinv.errors import InputError


def depth_at_m(velocity_m_s: np.ndarray, time_ms: np.ndarray, kind: str, at_ms: float) -> np.ndarray:
    """The (trace,) depth below time zero of the two-way time `at_ms`, from (trace, time) velocities.

        average:   z(t) = V(t) t / 2
        interval:  z(t) = sum_k v_k (t_(k+1) - t_k) / 2, where v_k holds from t_k to the next sample
        rms:       the same, with v_k^2 = (V_(k+1)^2 t_(k+1) - V_k^2 t_k) / (t_(k+1) - t_k)

    The first velocity holds from time zero, and the last from its sample on.

    References
    ----------
    Dix (1955), Seismic velocities from surface measurements.

    Examples
    --------
    >>> depth_at_m(np.array([[2000.0, 3000.0]]), np.array([0.0, 1000.0]), "interval", 1500.0)
    array([1750.])
    """
    velocity_m_s = velocity_m_s.astype(float)
    if kind == "average":
        return velocity_m_s @ [np.interp(at_ms, time_ms, unit) for unit in np.eye(len(time_ms))] * at_ms / 2000
    if kind == "rms":
        squares = np.diff(velocity_m_s**2 * time_ms) / np.diff(time_ms)
        if (squares <= 0).any():
            cause = f"its RMS velocity falls too fast near {time_ms[(squares <= 0).any(axis=0).argmax()]:g} ms"
            raise InputError(None, cause, "check depth.velocity_kind, or smooth the cube")
        velocity_m_s = np.c_[velocity_m_s[:, :1], np.sqrt(squares)]
        time_ms = np.r_[0, time_ms[:-1]]
    if at_ms <= 0:
        return velocity_m_s[:, 0] * at_ms / 2000
    return velocity_m_s @ np.diff(np.r_[0, time_ms[1:], np.inf].clip(0, at_ms)) / 2000
