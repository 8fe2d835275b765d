"""The values beside both fitted laws, for plots. The values are sorted."""

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.distributions.losses import LossLaw
from cartera.stable.fit_schema import DensityBands, StableDiagnostics

_MOST_RANKS = 200


def diagnostics(values: Floats, stable: LossLaw, normal: LossLaw) -> StableDiagnostics:
    size, places = values.size, np.arange(values.size)
    if size > _MOST_RANKS:
        shares = special.expit(np.linspace(-1, 1, _MOST_RANKS) * special.logit(1 - 0.5 / size))
        places = np.unique((shares * size).astype(np.int64))
    shown, levels = values[places], (places + 0.5) / size
    return StableDiagnostics(
        value=shown.tolist(),
        empirical_cdf=levels.tolist(),
        stable_cdf=stable.cdf(shown).tolist(),
        normal_cdf=normal.cdf(shown).tolist(),
        stable_quantile=stable.quantile(levels).tolist(),
        normal_quantile=normal.quantile(levels).tolist(),
    )


def histogram(values: Floats, stable: LossLaw, normal: LossLaw) -> DensityBands:
    low, high = np.quantile(values, [0.25, 0.75])
    reach = 4 * (high - low or values.std())
    bands = int(np.clip(2 * values.size**0.5, 8, 80))
    edges = np.unique(np.linspace(max(values[0], low - reach), min(values[-1], high + reach), bands + 1))
    middles = (edges[1:] + edges[:-1]) / 2
    return DensityBands(
        value=middles.tolist(),
        empirical_density=(np.histogram(values, edges)[0] / np.diff(edges) / values.size).tolist(),
        stable_density=np.exp(stable.log_density(middles)).tolist(),
        normal_density=np.exp(normal.log_density(middles)).tolist(),
    )
