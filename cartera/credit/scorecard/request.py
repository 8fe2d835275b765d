"""What a scorecard is asked for, and the tying of its options to the formula's variables."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field

from cartera.core.errors import InputError, LimitError, Path, quote, suggest
from cartera.core.formula import INTERCEPT
from cartera.core.formula.arithmetic import arithmetic
from cartera.core.formula.limits import MOST_KNOTS, MOST_TERMS
from cartera.core.references import MAIN
from cartera.core.schema import Name, OpenProbability
from cartera.core.spelling import find_name
from cartera.credit.classifier.features import Feature
from cartera.credit.classifier.options import ClassifierRequest

MOST_WORK = 10**12
"""Fits × rows × variables², or variables³ under forward selection."""
MAX_SPECIAL_VALUES = 50
_LEAST_ROWS_COUNTED = 5_000
"""A fit to fewer rows is hardly quicker."""

_Variables = Annotated[list[Name], Field(min_length=1, max_length=MOST_TERMS)]
_Codes = Annotated[list[float], Field(max_length=MAX_SPECIAL_VALUES)]
_Cuts = Annotated[list[float], Field(max_length=MOST_KNOTS)]


class ScorecardRequest(ClassifierRequest):
    encoding: Annotated[Literal["woe", "tanh", "raw"], MAIN] = "woe"
    """How a number enters: as its bin's weight of evidence, through tanh if that fits better, or as it is."""
    trim: Annotated[float, Field(ge=0, le=0.1)] = 0
    """Training rows beyond this quantile, at either end of any number, are left out of the fit."""
    prebins: Annotated[int, Field(ge=2, le=500)] = 50
    """How many groups of about equal size a number is cut into, before they are merged into bins."""
    max_bins: Annotated[int, Field(ge=2, le=50)] = 6
    """The most bins of a variable, besides the one for missing values."""
    min_bin_share: Annotated[float, Field(ge=0, le=0.5)] = 0.05
    """The least share of the training rows in a bin."""
    min_information_value: Annotated[float, Field(ge=0)] = 0.02
    """A binned variable with less is left out."""
    cuts: Annotated[dict[Name, _Cuts], Field(max_length=MOST_TERMS)] = Field(default_factory=dict)
    """Your own rising cut points, by variable. A value on a cut point belongs to the bin below."""
    special_values: Annotated[dict[Name, _Codes], Field(max_length=MOST_TERMS), MAIN] = Field(
        default_factory=dict
    )
    """By variable, the numbers that are codes and not amounts, such as -999. Each gets a bin of its own."""
    categories: Annotated[dict[Name, _Variables], Field(max_length=MOST_TERMS)] = Field(default_factory=dict)
    """Named groups of like variables. Of each, only the one with the highest accuracy ratio may enter."""
    selection: Literal["none", "forward"] = "none"
    """`forward` adds the best variable while it is significant, and every sign is as expected."""
    entry_p_value: Annotated[float, Field(gt=0, le=1)] = 0.05
    """A variable enters if its likelihood-ratio p-value is under this."""
    expected_signs: Annotated[dict[Name, Literal[1, -1]], Field(max_length=MOST_TERMS)] = Field(
        default_factory=dict
    )
    """Under `tanh` and `raw`: 1 if risk should rise with the variable, and -1 if it should fall."""
    stages: Annotated[list[_Variables], Field(max_length=20)] | None = None
    """Lists of variables, each finished before the next is opened. A variable in none is left out."""
    population_bad_rate: Annotated[OpenProbability | None, MAIN] = None
    """The bad rate where the card will be used, if the sample's differs. It shifts predictions and points."""
    base_score: Annotated[float, Field(ge=-1e9, le=1e9)] = 600
    """The score at `base_odds`."""
    base_odds: Annotated[float, Field(gt=0, le=1e15)] = 50
    """Goods for each bad at `base_score`."""
    points_to_double: Annotated[float, Field(gt=0, le=1e9)] = 20
    """How many more points double the odds of being good."""

    def check_work(self, variables: int) -> None:
        power = 3 if self.selection == "forward" else 2
        work = (self.folds + 1) * max(self.data.height, _LEAST_ROWS_COUNTED) * variables**power
        if work > MOST_WORK:
            raise LimitError(
                f"(folds + 1) × rows × variables^{power} is {work:.1e}, and the limit is {MOST_WORK:.0e}. "
                "Give fewer variables, rows or folds.",
                field="formula",
            )


@dataclass(frozen=True)
class Rules:
    """A request's options, with each variable named as the formula names it."""

    request: ScorecardRequest
    cuts: dict[str, list[float]]
    special_values: dict[str, list[float]]
    """Rising, and never empty."""
    categories: dict[str, list[str]]
    signs: dict[str, int]
    stages: list[list[str]]
    """Without any in the request, one of all the variables."""

    @classmethod
    def of(cls, request: ScorecardRequest, features: Sequence[Feature]) -> Self:
        known = {feature.name: feature for feature in features}
        if INTERCEPT in known:
            raise InputError(f"{INTERCEPT} is the name of the constant. Rename that column.", field="formula")

        def find(name: str, *field: str | int) -> str:
            if (found := find_name(name, known)) is None:
                raise InputError(
                    f"{quote(name)} is not a predictor of the formula. {suggest(name, known)}", field=field
                )
            return found

        def find_all(names: list[str], *field: str | int) -> list[str]:
            return list(dict.fromkeys(find(name, *field, place) for place, name in enumerate(names)))

        for name, points in request.cuts.items():
            _check_cuts(known[find(name, "cuts", name)], points, ("cuts", name))
        codes: dict[str, list[float]] = {}
        for name, values in request.special_values.items():
            feature = known[find(name, "special_values", name)]
            if values:
                _check_takes_codes(feature, ("special_values", name))
                codes[feature.name] = sorted({*codes.get(feature.name, ()), *(each + 0.0 for each in values)})
        categories = {key: find_all(names, "categories", key) for key, names in request.categories.items()}
        _check_disjoint(categories)
        signs = {find(name, "expected_signs", name): sign for name, sign in request.expected_signs.items()}
        stages = [find_all(names, "stages", place) for place, names in enumerate(request.stages or [])]
        return cls(
            request,
            {find(name): points for name, points in request.cuts.items()},
            codes,
            categories,
            {} if request.encoding == "woe" else {name: signs[name] for name in signs if name not in codes},
            stages or [list(known)],
        )

    def is_binned(self, feature: Feature) -> bool:
        has_own_bins = feature.name in self.cuts or feature.name in self.special_values
        return self.request.encoding == "woe" or feature.categorical or has_own_bins


def _check_takes_codes(feature: Feature, field: Path) -> None:
    if feature.categorical:
        raise InputError(
            f"{quote(feature.name)} is categorical, so a code is already a level like any other. "
            "Give special_values only for numbers.",
            field=field,
        )
    if not arithmetic(feature.expression).is_column:
        raise InputError(
            f"{quote(feature.name)} is computed, and arithmetic on a code has no meaning. Put the column "
            "itself in the formula, or compute it in the table and keep the code there.",
            field=field,
        )


def _check_cuts(feature: Feature, points: list[float], field: Path) -> None:
    if feature.categorical:
        raise InputError(f"{quote(feature.name)} is categorical. Give cuts only for numbers.", field=field)
    if any(lower >= upper for lower, upper in pairwise(points)):
        raise InputError("Give the cut points in rising order, each once.", field=field)


def _check_disjoint(categories: dict[str, list[str]]) -> None:
    homes: dict[str, str] = {}
    for category, names in categories.items():
        for name in names:
            if homes.setdefault(name, category) != category:
                raise InputError(
                    f"{quote(name)} is also in {quote(homes[name])}. Put it in one category.",
                    field=("categories", category),
                )
