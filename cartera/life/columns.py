"""The columns of life tables as they are published: their names, and ages written in words."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from cartera.core.arrays import Booleans, Floats
from cartera.core.column_names import Columns
from cartera.core.tables import Table

USUAL_NAMES = {
    "age": ("age (x)", "age (years)", "exact age", "edad (x)", "alter", "âge"),
    "q": (
        "nqx",
        "1qx",
        "death probability",
        "probability of death",
        "probability of dying",
        "riesgo de muerte",
    ),
    "survivors": ("lx", "l(x)", "l", "number surviving", "supervivientes"),
    "person_years": ("Lx", "nLx", "L(x)", "población estacionaria"),
    "improvement": ("improvement rate", "improvement factor", "lambda", "λx", "mejora", "factor de mejora"),
}
_BY_CASE = {"survivors": re.compile(r"L[_(]?x\)?"), "person_years": re.compile(r"l[_(]?x\)?")}
"""The spelling that each must not take: only its case tells survivors, lx, from person-years, Lx."""

_YEARS = r"(?:\s*(?:years?|yrs?|años?|ans?))?"
_AND_OVER = r"(?:\+|(?:and|or|&) (?:over|older|above|more)|[yo] m[aá]s|(?:et|ou) plus)"
_AGE = (
    rf"(?i)^(?:de )?(\d{{1,3}})(?:\.0+)?{_YEARS}\s*(?:({_AND_OVER})|(?:[-\u2013]|to|a)\s*\d{{1,3}})?{_YEARS}$"
)


class LifeColumns(Columns):
    """Columns among which lx and Lx are different things."""

    def alike(self, name: str, spare: Iterable[str]) -> list[str]:
        other = _BY_CASE.get(name)
        return [own for own in super().alike(name, spare) if not (other and other.fullmatch(own.strip()))]

    def requiring(self, table: Table, *names: str) -> Table:
        """The table for a request that needs these optional columns. It is unchanged unless all are found."""
        found = {name: self.alike(name, table.names) for name in names if table.find(name) is None}
        if any(len(own) != 1 for own in found.values()):
            return table
        return table.with_names({name: own[0] for name, own in found.items()})


class Ages(NamedTuple):
    """By row. A group of ages, such as 65-69, has its first."""

    first: Floats
    is_open: Booleans
    """Whether the row stands for all older ages too, as 110+ does."""


def read_ages(table: Table, oldest: int) -> Ages:
    column = table.column("age", field="data")
    if column.is_categorical:
        text = column.cells.cast(pl.String).str.replace_all(r"\s+", " ").str.strip_chars()
        parts = text.str.extract_groups(_AGE).struct.unnest()
        ages = parts[:, 0].cast(pl.Float64, strict=False).to_numpy()
        column.refuse_where(~(ages <= oldest), f"a whole age of at most {oldest}, written as in 65 or 110+")
        return Ages(ages, parts[:, 1].is_not_null().to_numpy())
    return Ages(column.numbers(at_least=0, at_most=oldest, whole=True), np.zeros(table.height, dtype=bool))
