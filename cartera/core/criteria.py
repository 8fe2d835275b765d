"""Information criteria, and the ranking of fitted models by them. Lower is better."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeVar

from cartera.core.context import Context
from cartera.core.errors import Fault, InputError
from cartera.core.likelihood import as_good

Criterion = Literal["aic", "bic"]
KeyT = TypeVar("KeyT")


class Score(NamedTuple):
    log_likelihood: float
    free_parameters: int
    observations: float

    @property
    def aic(self) -> float:
        return 2 * self.free_parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return self.free_parameters * math.log(self.observations) - 2 * self.log_likelihood


def rank(scores: Mapping[KeyT, Score], criterion: Criterion) -> list[KeyT]:
    """The keys, best first. A tie goes to fewer parameters, and then to the earlier key."""
    left = {key: score.aic if criterion == "aic" else score.bic for key, score in scores.items()}
    ranking = []
    while left:
        lowest = min(left.values())
        tied = [key for key, value in left.items() if as_good(-value, -lowest)]
        ranking.append(min(tied, key=lambda key: scores[key].free_parameters))
        del left[ranking[-1]]
    return ranking


def report_failures(
    failed: Mapping[str, str], context: Context, *, any_fitted: bool, outcome: str = "Left out of the ranking"
) -> None:
    """Warn of the families that could not be fitted or, if none could, refuse with each one's reason."""
    if not any_fitted:
        raise InputError.of([Fault(("families",), f"{name} failed. {why}") for name, why in failed.items()])
    if failed:
        context.warn("family_failed", f"{outcome}: {', '.join(failed)}. See `failed` for why.")


def describe_p_value(p_value: float) -> str:
    """For a message. Far out, the digits say more about the approximation than about the data."""
    return "p < 1e-9" if p_value < 1e-9 else f"p = {p_value:.2g}"
