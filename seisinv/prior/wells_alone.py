"""What the other wells alone predict at a well: the bar that an inversion has to clear."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from seisinv.geostat.structure import Structure
from seisinv.physics.forward import ELASTIC
from seisinv.prior.low_frequency import interpolate_wells
from seisinv.prior.model import Prior
from seisinv.wells.log import Well

# The kriged logs are cut at this share of the Nyquist frequency. Layers are not followed finely enough to carry more.
CARRIED_SHARE = 0.6


def wells_alone(prior: Prior, layers: Structure, well: Well, kriged: bool = True) -> tuple[dict, np.ndarray]:
    """The properties and facies on a well's path, from the prior's wells and no seismic amplitude.

    The logs' departures m from the trend are kriged along the layers. Each property is then lognormal, and keeps the
    share of its variance that the kriging does not explain:

        mu = ln trend + kriged m,    sigma^2 = (1 - confidence) var(m)
        mean = exp(mu + sigma^2 / 2),    P10, P90 = exp(mu -+ 1.28 sigma)

    A facies' indicator, less its proportion in the zone, is kriged in the same way and added to that proportion. The
    results are held at 0 or above, and scaled to sum to 1.

    Parameters
    ----------
    prior
        Its wells make the prediction, and its mixture gives var(m).
    layers
        The layers to krige along. They may have come from the seismic.
    well
        Only its path is used.
    kriged
        If false, the prediction is the trend and the zones' proportions.

    Returns
    -------
    figures : (time,) each
        `NAME_mean`, `NAME_p10` and `NAME_p90`, in the properties' units.
    probability : (facies, time)
    """
    grid, mixture = prior.grid, prior.distribution.mixture
    count = len(prior.properties)
    facies = np.arange(len(prior.distribution.facies_codes))[:, None]

    def proportions(own: Well) -> np.ndarray:
        return prior.zone_proportions[prior.zone.ravel()[own.cells]].T

    def with_facies(own: Well) -> Well:
        """With the facies' indicators as further logs. They are exponentiated, as the kriging takes logarithms."""
        indicators = np.where(own.facies >= 0, (own.facies == facies) - proportions(own), np.nan)
        return replace(own, values=np.vstack([own.values, np.exp(indicators)]))

    departure = np.zeros((count + len(facies), grid.samples))
    explained = np.zeros(grid.samples)
    if kriged:
        traces, which = np.unique(well.trace.clip(0), return_inverse=True)
        trend = np.vstack([prior.trend, np.ones((len(facies), grid.samples))])
        others = [with_facies(other) for other in prior.wells if not other.outside]
        cut_hz = CARRIED_SHARE * 500 / grid.dt_ms
        model = interpolate_wells(grid, layers, prior.continuity.variogram, others, trend, cut_hz, traces=traces)
        departure = model.departure[:, which, np.arange(grid.samples)]
        explained = model.confidence[which]

    # Each row of `sums` gives the log of a reported property: ln Ip = ln Vp + ln density.
    names, sums = list(prior.properties), np.eye(count)
    if prior.properties == ELASTIC:
        names, sums = [*names, "ip"], np.vstack([sums, [1, 0, 1]])
    middle = sums @ (np.log(prior.trend) + departure[:count])
    deviation = np.sqrt(np.outer(np.diag(sums @ mixture.covariance @ sums.T), 1 - explained))
    logs = {
        "mean": middle + deviation**2 / 2,
        "p10": middle + ndtri(0.1) * deviation,
        "p90": middle + ndtri(0.9) * deviation,
    }
    figures = {f"{name}_{figure}": np.exp(rows[n]) for figure, rows in logs.items() for n, name in enumerate(names)}
    probability = np.maximum(proportions(well) + departure[count:], 0)
    return figures, probability / probability.sum(axis=0)
