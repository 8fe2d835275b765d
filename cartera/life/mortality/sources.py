"""Where base rates come from: the tables that ship with Cartera, and the user's own."""

from functools import cache
from importlib.resources import files
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from cartera.core.arrays import Floats
from cartera.core.context import warn
from cartera.core.errors import InputError, LimitError, listed, quote
from cartera.core.tables import Table
from cartera.life.columns import USUAL_NAMES, LifeColumns, read_ages
from cartera.life.mortality.table import OLDEST_AGE, Makeham
from cartera.life.mortality.units import DIVISORS

TableName = Literal[
    "standard_ultimate",
    "pasem2010",
    "pasem2020_general",
    "pasem2020_funeral",
    "pasem2020_related_first_order",
    "pasem2020_unrelated_first_order",
    "pasem2020_funeral_first_order",
    "per2020_individual",
    "per2020_individual_first_order",
    "per2020_collective",
    "per2020_collective_first_order",
]
STANDARD_ULTIMATE = Makeham(a=0.00022, b=2.7e-6, c=1.124)
Unit = Literal["fraction", "percent", "per_mille"]
COLUMNS = LifeColumns("age", ("q", "survivors"), optional=("improvement",), usual=USUAL_NAMES)
_ONE_TABLE = "If the file holds several years or both sexes, keep the rows of one."
_FEW_LEFT_AGE = 100


class BaseRates(NamedTuple):
    """Rows at consecutive ages, before any modifier."""

    first_age: int
    q: Floats
    improvement: Floats | None = None
    base_year: int | None = None


@cache
def _shipped() -> pl.DataFrame:
    text = files(__package__).joinpath("tables.csv").read_bytes()
    return pl.read_csv(text, schema_overrides={"improvement": pl.Float64, "base_year": pl.Int64})


@cache
def built_in(name: str, sex: str) -> BaseRates:
    rows = _shipped().filter(name=name, sex=sex)
    base_year = rows["base_year"][0]
    improvement = None if base_year is None else rows["improvement"].to_numpy()
    return BaseRates(rows["age"][0], rows["q"].to_numpy(), improvement, base_year)


def probability_wanted(unit: Unit) -> str:
    """What a q must be, for a refusal."""
    if unit != "fraction":
        return f"from 0 to {DIVISORS[unit]:,}, as q_unit is {unit}"
    return "a probability from 0 to 1 (if the rates are per mille or in percent, set q_unit to say so)"


def own_table(data: Table, unit: Unit) -> BaseRates:
    """From rows in any order."""
    if data.height > OLDEST_AGE + 1:
        raise LimitError(
            f"The limit is {OLDEST_AGE + 1} rows. Give one for each age. {_ONE_TABLE}", field="data"
        )
    ages, is_open = read_ages(data, OLDEST_AGE)
    order = np.argsort(ages, kind="stable")
    data, ages, is_open = data.take(order), ages[order], is_open[order]
    _check_consecutive(ages)
    data.column("age", field="data").refuse_where(
        is_open & (ages < ages[-1]), "one age, as older ones follow"
    )
    if data.find("q") is not None:
        column = data.column("q", field="data")
        q = column.numbers() / DIVISORS[unit]
        column.refuse_where((q < 0) | (q > 1), probability_wanted(unit))
    elif data.find("survivors") is not None:
        if unit != "fraction":
            raise InputError("The table gives survivors, which have no unit. Leave it out.", field="q_unit")
        q = _from_survivors(data)
        q = np.append(q, 1) if is_open[-1] else q
    else:
        raise InputError(
            "The table needs a column q of death probabilities, or one of survivors (lx), and has "
            f"{listed([*map(quote, data.names)])}. Name the right one in column_names, as in "
            '{"q": "Men"}. Central death rates, mx, are not probabilities: q is mx / (1 + mx/2).',
            field="data",
        )
    if is_open[-1] and q[-1] == 1 and ages[-1] < _FEW_LEFT_AGE:
        warn(
            "open_age_group",
            f"The last row stands for all ages from {ages[-1]:g} on, but everybody is taken to die within a "
            "year of that age. This undervalues annuities and care. Give single ages up to 100 or more.",
        )
    if data.find("improvement") is None:
        return BaseRates(int(ages[0]), q)
    column = data.take(np.arange(len(q))).column("improvement", field="data")
    improvement = column.numbers()
    column.refuse_where(np.abs(improvement) >= 1, "a fraction between -1 and 1, such as 0.015 for 1.5%")
    return BaseRates(int(ages[0]), q, improvement)


def _check_consecutive(ages: Floats) -> None:
    if (steps := np.diff(ages) != 1).any():
        before, after = ages[steps.argmax()], ages[steps.argmax() + 1]
        if before == after:
            raise InputError(
                f"Age {before:g} comes twice. Give one row for each age. {_ONE_TABLE}", field="data"
            )
        raise InputError(
            f"There is a gap after age {before:g}. Give one row for each age, without gaps: the complete "
            "table, and not one abridged to groups of ages.",
            field="data",
        )


def _from_survivors(data: Table) -> Floats:
    column = data.column("survivors", field="data")
    alive = column.numbers(at_least=0)
    column.refuse_where(np.diff(alive, prepend=np.inf) > 0, "no more than the survivors of the age before")
    if len(alive) < 2 or alive[0] == 0:
        raise InputError("Give the survivors at two ages or more, the first of them above 0.", field="data")
    return np.divide(-np.diff(alive), alive[:-1], out=np.ones(len(alive) - 1), where=alive[:-1] > 0) + 0.0
