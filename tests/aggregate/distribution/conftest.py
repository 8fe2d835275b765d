import numpy as np
import pytest
from scipy import integrate, optimize, special

import cartera


class GammaSeries:
    """The exact law of a sum of gamma claims: given the count, the total is gamma."""

    def __init__(self, counts, chances, shape=2.0, scale=50.0):
        self.shapes, self.chances, self.scale = shape * counts[counts > 0], chances[counts > 0], scale

    def survival(self, amount):
        return self.chances @ special.gammaincc(self.shapes, amount / self.scale)

    def stop_loss(self, amount):
        above = self.chances @ (self.shapes * special.gammaincc(self.shapes + 1, amount / self.scale))
        return self.scale * above - amount * self.survival(amount)

    def value_at_risk(self, level):
        if self.survival(0) <= 1 - level:
            return 0.0
        return optimize.brentq(lambda amount: self.survival(amount) - 1 + level, 0, 1e12, maxiter=300)

    def tail_value_at_risk(self, level):
        threshold = self.value_at_risk(level)
        return threshold + self.stop_loss(threshold) / (1 - level)

    def expectation(self, function, edges):
        """Of function(S), which is smooth between the edges."""

        def density(amount):
            logs = special.xlogy(self.shapes - 1, amount / self.scale) - special.gammaln(self.shapes)
            return self.chances @ np.exp(logs - amount / self.scale) / self.scale

        parts = (
            integrate.quad(
                lambda amount: function(amount) * density(amount), edges[i], edges[i + 1], epsabs=0
            )[0]
            for i in range(len(edges) - 1)
        )
        return sum(parts) + function(0.0) * (1 - self.chances.sum())


@pytest.fixture
def series():
    return GammaSeries


@pytest.fixture
def total():
    """Runs the calculation; by default on Poisson(5) claims that are gamma with shape 2 and scale 50."""

    def run(claims=5, **request):
        usual = {
            "frequency": {"family": "poisson", "mean": claims},
            "severity": {"family": "gamma", "shape": 2, "scale": 50},
            "seed": 1,
        }
        return cartera.run("aggregate/distribution", **usual | request)

    return run
