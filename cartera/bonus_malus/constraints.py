"""The commercial constraints of a design, and the limits on relativities that they stand for."""

import math
from collections.abc import Collection
from typing import Annotated

import numpy as np
from pydantic import Field

from cartera.bonus_malus.inputs import MOST_CLASSES, ClassNumber
from cartera.bonus_malus.limits import Limit, flattest_log_scale, sign_limits
from cartera.core.arrays import Floats
from cartera.core.errors import InputError, LimitError
from cartera.core.references import MAIN
from cartera.core.schema import Input

_WIDEST_FORCED_SPREAD = 1e8

_Ratio = Annotated[float, Field(ge=1e-4, le=1e6)]
_Floor = Annotated[float, Field(ge=0, le=1e6)]


class FixedLevel(Input):
    """A class whose level is given."""

    class_: ClassNumber = Field(alias="class")
    """The class, from 1."""
    level: _Ratio
    """Its premium over that of the entry class."""


class Constraints(Input):
    """What a scale must obey to be sold. A level is a class's premium over that of the entry class."""

    income_ratio: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    """Premiums over expected claims, exactly."""
    min_step_ratio: Annotated[_Floor, MAIN] = 1.0
    """The least ratio of a class's premium to that of the class below. 1 keeps the scale monotone; 0 lifts
    the constraint."""
    max_step_ratio: Annotated[_Ratio | None, MAIN] = None
    """The greatest such ratio."""
    min_level: Annotated[_Floor | None, MAIN] = None
    """The least level of any class."""
    max_level: Annotated[_Ratio | None, MAIN] = None
    """The greatest level of any class."""
    max_spread: _Ratio | None = None
    """The greatest ratio of the last class's premium to the first's."""
    fixed_levels: list[FixedLevel] = Field(default=[], max_length=MOST_CLASSES)
    """Classes whose level is given."""

    @property
    def caps_the_rise(self) -> bool:
        return any((self.max_step_ratio, self.max_level, self.max_spread))

    def limits(self, classes: int, entry: int) -> list[Limit]:
        """With classes from 0."""
        limits = []
        for index in range(classes - 1):
            if self.min_step_ratio:
                limits.append(Limit(index + 1, index, self.min_step_ratio, "min_step_ratio", index))
            if self.max_step_ratio:
                limits.append(Limit(index, index + 1, 1 / self.max_step_ratio, "max_step_ratio", index))
        for index in range(classes):
            if self.min_level:
                limits.append(Limit(index, entry, self.min_level, "min_level", index))
            if self.max_level:
                limits.append(Limit(entry, index, 1 / self.max_level, "max_level", index))
        if self.max_spread:
            limits.append(Limit(0, classes - 1, 1 / self.max_spread, "max_spread", classes - 1))
        for fixed in self.fixed_levels:
            index = fixed.class_ - 1
            limits.append(Limit(index, entry, fixed.level, "fixed_levels", index))
            limits.append(Limit(entry, index, 1 / fixed.level, "fixed_levels", index))
        # A limit on the entry class's own level says nothing, unless it cannot hold.
        return [limit for limit in limits if limit.upper != limit.lower or limit.ratio > 1] + sign_limits(
            classes
        )


def feasible_shape(limits: list[Limit], classes: int) -> Floats:
    """A positive scale within the limits. If there is none, say which constraints are to blame."""
    logs = flattest_log_scale(limits, classes)
    if logs is None:
        raise InputError(f"These constraints cannot hold together. {_remedy(limits, classes)}")
    if logs.max() > math.log(_WIDEST_FORCED_SPREAD):
        raise LimitError(
            f"These constraints make one class over {_WIDEST_FORCED_SPREAD:,.0f} times as dear as another. "
            "Bring the step ratios nearer to 1."
        )
    return np.exp(logs)


def _remedy(limits: list[Limit], classes: int) -> str:
    labels = [_label(limit) for limit in limits]
    names = list(dict.fromkeys(labels))

    def holds_without(removed: Collection[str]) -> bool:
        kept = [limit for limit, label in zip(limits, labels, strict=True) if label not in removed]
        return flattest_log_scale(kept, classes) is not None

    if cures := [name for name in names if holds_without({name})]:
        return f"Loosen or remove {' or '.join(cures)}."
    # No one removal is enough: put back all that can be, and name the rest.
    removed = set(names)
    for name in names:
        if holds_without(removed - {name}):
            removed.remove(name)
    return f"No single change cures it: loosen or remove {' and '.join(sorted(removed))}."


def _label(limit: Limit) -> str:
    if limit.name == "fixed_levels":
        return f"the item of fixed_levels for class {limit.subject + 1}"
    return "min_step_ratio (1 by default; 0 lifts it)" if limit.name == "min_step_ratio" else limit.name
