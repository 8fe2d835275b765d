"""What a unit of padding earns in each period of a contract, and the levers that bring that to nothing."""

from dataclasses import dataclass

import numpy as np

from cartera.core.arrays import Booleans, Floats

ROUNDING = 1e-12
"""A gain per unit within this of 0 is none, so that a deterring value does deter when it is put back."""


def surcharge_annuities(discounts: Floats, duration: int) -> Floats:
    """For a claim in each period, the value then of 1 in each period that it surcharges."""
    annuities = np.concatenate([[0.0], np.cumsum(discounts[1:])])
    return annuities[np.minimum(duration, np.arange(len(discounts))[::-1])]


def surcharges_due(new_surcharges: Floats, duration: int) -> Floats:
    """In each period, the sum of those that arose in the `duration` periods before it."""
    periods = len(new_surcharges)
    lasting = np.concatenate([[0.0], np.ones(min(duration, periods))])
    return np.convolve(new_surcharges, lasting)[:periods]


@dataclass(frozen=True)
class Gamble:
    """Padding by one unit: it keeps 1 less the malus cost if unseen, and costs the fine if caught.

    A deterring value is NaN where that lever cannot work.
    """

    malus_rates: Floats
    annuities: Floats
    audit_probabilities: Floats
    detection_probability: float
    fine_rate: float

    @property
    def malus_cost(self) -> Floats:
        return self.malus_rates * self.annuities

    @property
    def caught(self) -> Floats:
        return self.audit_probabilities * self.detection_probability

    @property
    def gain(self) -> Floats:
        return (1 - self.caught) * (1 - self.malus_cost) - self.caught * self.fine_rate

    @property
    def pays(self) -> Booleans:
        return self.gain > ROUNDING

    def best_overstatement(self, room: Floats, risk_aversion: float) -> Floats:
        """The padding, within the room, that maximises exponential utility."""
        expected_fine = self.caught * self.fine_rate
        best = np.where(self.pays, room, 0.0)
        if risk_aversion > 0:
            risky = self.pays & (expected_fine > 0)
            # The odds are 1 + gain/fine, and log1p keeps the digits of a gain that is nearly nothing.
            log_odds = np.log1p(self.gain[risky] / expected_fine[risky])
            swing = 1 - self.malus_cost[risky] + self.fine_rate
            best[risky] = np.minimum(room[risky], log_odds / swing / risk_aversion)
        return best

    def deterring_malus_rates(self) -> Floats:
        unseen = 1 - self.caught
        return _lever(unseen - self.caught * self.fine_rate, unseen * self.annuities)

    def deterring_audit_probabilities(self) -> Floats:
        kept = 1 - self.malus_cost
        needed = _lever(kept, (kept + self.fine_rate) * self.detection_probability)
        return np.where(needed > 1 + ROUNDING, np.nan, np.minimum(needed, 1))

    def deterring_fine_rates(self) -> Floats:
        return _lever((1 - self.caught) * (1 - self.malus_cost), self.caught)


def _lever(temptation: Floats, effect: Floats) -> Floats:
    needed = np.divide(temptation, effect, out=np.full(len(effect), np.nan), where=effect > 0)
    return np.where(temptation <= ROUNDING, 0.0, needed)
