"""How well a score tells events from other rows. Weights are frequencies, and equal scores stay together."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from cartera.core.arrays import Floats, Integers


@dataclass(frozen=True)
class Tally:
    """The weight of the events and of the other rows at each distinct score. Both must have some."""

    scores: Floats
    """Rising."""
    events: Floats
    others: Floats
    places: Integers
    """Each row's place among the scores."""

    @classmethod
    def of(cls, scores: Floats, outcomes: Floats, weights: Floats | float = 1.0) -> Self:
        distinct, places = np.unique(scores, return_inverse=True)
        events, others = (np.bincount(places, weights * each) for each in (outcomes, 1.0 - outcomes))
        return cls(distinct, events.astype(float), others.astype(float), places)

    @cached_property
    def event_placements(self) -> Floats:
        """For an event at each score, the share of other rows that it outranks. A tie counts half."""
        return (np.cumsum(self.others) - self.others / 2) / self.others.sum()

    @cached_property
    def other_placements(self) -> Floats:
        """For another row at each score, the share of events that outrank it."""
        return (np.cumsum(self.events[::-1])[::-1] - self.events / 2) / self.events.sum()

    @cached_property
    def auc(self) -> float:
        return float(self.events @ self.event_placements / self.events.sum())

    @property
    def auc_std_error(self) -> float:
        """By DeLong, DeLong and Clarke-Pearson (1988). NaN without two rows of each kind."""
        return delong_error(
            self.event_placements - self.auc, self.events, self.other_placements - self.auc, self.others
        )

    @cached_property
    def shares_from(self) -> tuple[Floats, Floats]:
        """The shares of the events and of the others that have each score or a higher one."""
        events, others = np.cumsum(self.events[::-1])[::-1], np.cumsum(self.others[::-1])[::-1]
        return events / events[0], others / others[0]

    @property
    def widest_gap(self) -> tuple[float, float]:
        """The one-sided Kolmogorov-Smirnov distance, and the highest score at which it is reached."""
        gaps = np.subtract(*self.shares_from)
        return float(gaps.max()), float(self.scores[gaps >= gaps.max() - 1e-14][-1])


def delong_error(of_events: Floats, events: Floats, of_others: Floats, others: Floats) -> float:
    """From the deviations of the placements from their mean, and the weight of each."""
    variance = 0.0
    for deviations, weights in ((of_events, events), (of_others, others)):
        if (count := weights.sum()) <= 1:
            return math.nan
        variance += weights @ deviations**2 / (count - 1) / count
    return math.sqrt(variance)


def paired_auc_difference(own: Tally, rival: Tally, outcomes: Floats, weights: Floats) -> tuple[float, float]:
    """Own AUC less the rival's on the same rows, and its standard error."""
    difference = own.auc - rival.auc
    of_events = own.event_placements[own.places] - rival.event_placements[rival.places] - difference
    of_others = own.other_placements[own.places] - rival.other_placements[rival.places] - difference
    return difference, delong_error(of_events, weights * outcomes, of_others, weights * (1 - outcomes))
