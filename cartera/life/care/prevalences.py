"""Prevalences by age as the calculations pass them on and read them, and the warnings that they share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError, Path, listed, quote
from cartera.core.references import OrJob
from cartera.core.schema import Schema
from cartera.core.tables import Table
from cartera.life.columns import USUAL_NAMES, LifeColumns, read_ages
from cartera.life.mortality import OLDEST_AGE

PREVALENCES = "prevalences"
"""What a calculation asks of a referenced job."""
MOST_STATES = 20
ROUNDING = 1e-12
OTHER_COLUMNS = ("age", "sample_size", "q", "survivors", "person_years")
"""These have a meaning of their own in a table of prevalences, so no state may be called so."""
_OLD_ENOUGH_TO_HOLD = 90
_RETIREMENT_AGE, _OLD_AGE = 65, 80
_HIGH_PREVALENCE, _HIGH_PREVALENCE_FROM_60 = 0.15, 0.3

POPULATION_COLUMNS = LifeColumns("age", optional=OTHER_COLUMNS[1:], usual=USUAL_NAMES, warn_unused=False)
INSURANCE_COLUMNS = LifeColumns(
    "age",
    optional=("prevalence",),
    usual=USUAL_NAMES | {"prevalence": ("prevalence rate", "prevalencia")},
    warn_unused=False,
)

PrevalenceTable = Annotated[Table, OrJob(PREVALENCES)]


class CareTable(Schema):
    """A table in the form that a request takes as `data`."""

    columns: dict[str, list[Any]]
    """The cells, by column name."""


@dataclass(frozen=True)
class Prevalences:
    """In rising order of age."""

    rows: Table
    ages: Integers
    shares: Floats
    """A row for each age and a column for each state."""

    def require_single_ages(self) -> None:
        if (gaps := np.diff(self.ages) > 1).any():
            raise InputError(
                f"There is a gap after age {self.ages[gaps.argmax()]}. Give a row for every age. "
                "life/care-prevalence fills the gaps of a survey if it is given a bandwidth.",
                field="data",
            )

    def held(self, count: int) -> Floats:
        """The first `count` rows, with the last repeated as often as that takes."""
        return self.shares[np.minimum(np.arange(count), len(self.shares) - 1)]


def read_prevalences(data: Table, columns: Mapping[str, Path]) -> Prevalences:
    """`columns` gives, for each state's column, the field to blame if the table lacks it."""
    if data.height > OLDEST_AGE + 1:
        raise LimitError(
            f"The limit is {OLDEST_AGE + 1} rows, one for each age. If these are the records of a survey, "
            "put them through life/care-prevalence first.",
            field="data",
        )
    ages = read_ages(data, OLDEST_AGE).first
    rows, ages = data.take(np.argsort(ages, kind="stable")), np.sort(ages)
    if (repeats := np.diff(ages) == 0).any():
        raise InputError(
            f"Age {ages[repeats.argmax()]:g} comes twice. Give one row for each age, and send each sex or "
            "group on its own.",
            field="data",
        )
    shares: dict[str, Floats] = {}
    for name, field in columns.items():
        found = rows.column(name, field=field).name
        if found in shares:
            raise InputError(f"The column {quote(found)} is named twice. Name it once.", field=field)
        if found.strip().casefold() in OTHER_COLUMNS:
            raise InputError(f"{quote(found)} is not a column of prevalences. Leave it out.", field=field)
        column = rows.column(found, field="data")
        shares[found] = values = column.numbers()
        column.refuse_where((values < 0) | (values > 1), "a share from 0 to 1, such as 0.03 for 3%")
    return Prevalences(rows, ages.astype(np.int64), np.column_stack(list(shares.values())))


def age_ranges(ages: ArrayLike) -> str:
    """Rising ages for a message, as in "61, 70 to 74"."""
    whole = np.asarray(ages, dtype=np.int64)
    runs = np.split(whole, np.flatnonzero(np.diff(whole) > 1) + 1)
    return listed([f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs], OLDEST_AGE)


def warn_of_high_prevalence(context: Context, prevalences: Prevalences, whose: str = "The") -> None:
    """Percentages all stay within 1 only if the table stops before old age, where some would pass it."""
    ages, totals = prevalences.ages, prevalences.shares.sum(axis=1)
    young = np.flatnonzero(ages < _RETIREMENT_AGE)
    if ages[-1] >= _OLD_AGE or len(young) == 0 or (totals > 1 - ROUNDING).all():
        return
    row = young[len(young) // 2]
    if np.median(totals[young]) > (_HIGH_PREVALENCE if ages[row] < 60 else _HIGH_PREVALENCE_FROM_60):
        context.warn(
            "high_prevalence",
            f"{whose} prevalence at age {ages[row]} is read as {100 * totals[row]:.3g}%, which is high for "
            "dependency. If the prevalences are in percent or per mille, divide them by 100 or 1,000.",
        )


def warn_of_early_end(context: Context, prevalences: Prevalences, end_age: int, whose: str = "The") -> None:
    if (last := int(prevalences.ages[-1])) < min(_OLD_ENOUGH_TO_HOLD, end_age - 1):
        context.warn(
            "prevalence_held",
            f"{whose} prevalences stop at age {last} and are held level from there to {end_age}. Dependency "
            "usually goes on rising, so its cost is likely to be understated. Add the older ages.",
        )
