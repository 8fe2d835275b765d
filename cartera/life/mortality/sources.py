"""Where base rates come from: the tables that ship with Cartera, and the user's own."""

from functools import cache
from importlib.resources import files
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from cartera.core.arrays import Floats
from cartera.core.errors import InputError, LimitError
from cartera.core.tables import Table
from cartera.life.mortality.table import OLDEST_AGE, Makeham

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
PROBABILITY = "a probability from 0 to 1 (if the rates are per mille, divide them by 1,000)"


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


def own_table(data: Table) -> BaseRates:
    """From rows in any order."""
    if data.height > OLDEST_AGE + 1:
        raise LimitError(f"The limit is {OLDEST_AGE + 1} rows. Give one for each age.", field="data")
    ages = data.column("age", field="data").numbers(at_least=0, at_most=OLDEST_AGE, whole=True)
    data, ages = data.take(np.argsort(ages, kind="stable")), np.sort(ages)
    if (steps := np.diff(ages) != 1).any():
        before, after = ages[steps.argmax()], ages[steps.argmax() + 1]
        fault = f"Age {before:g} comes twice" if before == after else f"There is a gap after age {before:g}"
        raise InputError(f"{fault}. Give one row for each age, without gaps.", field="data")
    if data.find("q") is None and data.find("survivors") is not None:
        q = _from_survivors(data)
    else:
        column = data.column("q", field="data")
        q = column.numbers()
        column.refuse_where((q < 0) | (q > 1), PROBABILITY)
    if data.find("improvement") is None:
        return BaseRates(int(ages[0]), q)
    column = data.take(np.arange(len(q))).column("improvement", field="data")
    improvement = column.numbers()
    column.refuse_where(np.abs(improvement) >= 1, "a fraction between -1 and 1, such as 0.015 for 1.5%")
    return BaseRates(int(ages[0]), q, improvement)


def _from_survivors(data: Table) -> Floats:
    column = data.column("survivors", field="data")
    alive = column.numbers(at_least=0)
    column.refuse_where(np.diff(alive, prepend=np.inf) > 0, "no more than the survivors of the age before")
    if len(alive) < 2 or alive[0] == 0:
        raise InputError("Give the survivors at two ages or more, the first of them above 0.", field="data")
    return np.divide(-np.diff(alive), alive[:-1], out=np.ones(len(alive) - 1), where=alive[:-1] > 0) + 0.0
