"""Read and check a table of policies, and find each row's life table."""

import difflib
from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.column import Column
from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError, blame, listed, quote
from cartera.core.interest import warn_of_high_rate
from cartera.core.spelling import folded
from cartera.life.mortality import OLDEST_AGE, LifeTable, MortalityBasis
from cartera.life.mortality.request import EARLIEST_YEAR, LATEST_YEAR
from cartera.life.valuation.batch import FOR_LIFE, Policies, distinct
from cartera.life.valuation.contract import warn_of_purpose
from cartera.life.valuation.portfolio_schema import POLICY_COLUMNS, PortfolioRequest, Product

PRODUCTS: tuple[Product, ...] = get_args(Product)
TERM, WHOLE_LIFE, ENDOWMENT, PURE_ENDOWMENT, ANNUITY = range(5)
SEXES = ("male", "female", "unisex")
COLUMN_FIELDS = (
    *("age", "product", "amount", "term", "deferral", "growth"),
    *("guaranteed_years", "premium_term", "sex", "birth_year"),
)
MOST_TABLES = 2_000


class Reader:
    def __init__(self, request: PortfolioRequest, context: Context) -> None:
        self.request, self.context, self._data = request, context, request.data

    def require(self, field: str) -> None:
        """These policies cannot be valued without that column, so a usual name serves for it."""
        if not self.has(field):
            self._data = POLICY_COLUMNS.requiring(self._data, field)

    def has(self, field: str) -> bool:
        return getattr(self.request, field) is not None or self._data.find(field) is not None

    def column(self, field: str) -> Column:
        return self._data.column(getattr(self.request, field) or field, field=field)

    def optional(self, field: str, default: float, **bounds: Any) -> Floats:
        """A missing column, or a blank cell, stands for the default."""
        if not self.has(field):
            self.warn_of_near_name(field)
            return np.full(self.request.data.height, float(default))
        values = self.column(field).numbers(allow_missing=True, **bounds)
        return np.where(np.isnan(values), default, values)

    def years(self, field: str, default: int, least: int) -> Integers:
        return self.optional(field, default, at_least=least, at_most=OLDEST_AGE, whole=True).astype(np.int64)

    def warn_of_near_name(self, field: str) -> None:
        request = self.request
        used = {self._data.find(getattr(request, each) or each) for each in COLUMN_FIELDS}
        names = {_folded(name): name for name in request.data.names if name not in used}
        near = POLICY_COLUMNS.alike(field, names) or difflib.get_close_matches(field, names, n=1, cutoff=0.7)
        if near := near or [name for name in names if field in name]:
            self.context.warn(
                "unused_column",
                f"Column {quote(names[near[0]])} is not used. If it is the {field}, name it there.",
            )

    def choices(self, field: str, names: Sequence[str]) -> Integers:
        """Each row's place among `names`, whatever its case."""
        self.require(field)
        column = self.column(field)
        levels, codes = column.codes(warn_similar=False)
        known = {_folded(name): place for place, name in enumerate(names)}
        if names is SEXES:
            known |= _initials(levels)
        exact = {name: place for place, name in enumerate(names)}
        places = np.array([exact.get(level, known.get(_folded(level), -1)) for level in levels])
        if (places < 0).any():
            column.refuse_where(places[codes] < 0, f"one of {listed(names, 20)}")
        return places[codes]

    def refuse(self, field: str, bad: Booleans, wanted: str) -> None:
        if bad.any():
            self.column(field).refuse_where(bad, wanted)


def _initials(levels: Sequence[str]) -> dict[str, int]:
    """M is male beside F, and mujer beside H. Alone it could be either."""
    given = set(map(_folded, levels))
    if ("f" in given) == ("h" in given):
        return {}
    return {"m": 0, "f": 1} if "f" in given else {"h": 0, "m": 1}


def _folded(name: str) -> str:
    return folded(name).replace(" ", "_")


def read_policies(request: PortfolioRequest, context: Context) -> tuple[Policies, Integers, Floats]:
    """Also each row's place in `PRODUCTS`, and its amount."""
    reader = Reader(request, context)
    ages, products = reader.column("age").numbers(at_least=0), reader.choices("product", PRODUCTS)
    if reader.has("amount"):
        amounts = reader.column("amount").numbers(at_least=0)
    else:
        amounts = np.ones(len(ages))
        context.warn("unit_amounts", "There is no column of amounts, so every policy is valued for 1.")
        reader.warn_of_near_name("amount")
    if np.isin(products, (TERM, ENDOWMENT, PURE_ENDOWMENT)).any():
        reader.require("term")
    terms, deferrals = reader.years("term", FOR_LIFE, 1), reader.years("deferral", 0, 0)
    growth, guarantees = reader.optional("growth", 0, above=-1), reader.years("guaranteed_years", 0, 0)
    matures, is_annuity = (products == ENDOWMENT) | (products == PURE_ENDOWMENT), products == ANNUITY
    for_life = terms == FOR_LIFE
    reader.refuse("term", for_life & (matures | (products == TERM)), "a number of years for this product")
    reader.refuse("term", ~for_life & (products == WHOLE_LIFE), "blank for whole_life")
    reader.refuse("deferral", matures & (deferrals > 0), "0 or blank for an endowment")
    reader.refuse("growth", matures & (growth != 0), "0 or blank for an endowment")
    reader.refuse("guaranteed_years", ~is_annuity & (guarantees > 0), "0 or blank except for an annuity")
    reader.refuse("guaranteed_years", guarantees > terms, "no longer than the term")
    warn_of_high_rate(context, "growth", growth)
    covers_death = products <= ENDOWMENT
    tables, table_codes = _tables(reader, covers_death, is_annuity)
    policies = Policies(
        tables=tables,
        table_codes=table_codes,
        ages=ages,
        deferrals=deferrals,
        ends=deferrals + terms,
        growth=growth,
        guarantees=guarantees,
        premium_terms=reader.years("premium_term", 0, 1),
        covers_death=covers_death,
        matures=matures,
        is_annuity=is_annuity,
    )
    _check_reach(reader, policies)
    if late := np.count_nonzero(policies.premium_terms > policies.ends):
        context.warn(
            "premiums_outlast_benefits", f"In {late:,} row(s), premiums go on after the benefits end."
        )
    return policies, products, amounts


Placed = tuple[tuple[str, ...], MortalityBasis]


def _bases(reader: Reader) -> tuple[list[Placed], Integers]:
    """Each basis with its place in the request, and each row's basis."""
    basis, by_sex = reader.request.mortality, reader.request.mortality_by_sex or {}
    if basis is None:
        bases: list[Placed] = [(("mortality_by_sex", key), each) for key, each in by_sex.items()]
        return bases, reader.choices("sex", list(by_sex))
    if basis.has_sexes and basis.sex is None:
        bases = [(("mortality",), basis.model_copy(update={"sex": sex})) for sex in SEXES]
        return bases, reader.choices("sex", SEXES)
    if reader.has("sex") and basis.sex != "unisex":
        reader.context.warn("unused_column", "The column of sexes is not used: the mortality is one for all.")
    return [(("mortality",), basis)], np.zeros(reader.request.data.height, dtype=np.int64)


def _tables(reader: Reader, covers_death: Booleans, is_annuity: Booleans) -> tuple[list[LifeTable], Integers]:
    bases, codes = _bases(reader)
    by_birth = np.array([b.improves and b.birth_year is None and b.calendar_year is None for _, b in bases])
    births = np.zeros_like(codes)
    if by_birth.any():
        reader.require("birth_year")
    if by_birth.any() and reader.has("birth_year"):
        years = reader.column("birth_year").numbers(at_least=EARLIEST_YEAR, at_most=LATEST_YEAR, whole=True)
        births = years.astype(np.int64) * by_birth[codes]
    elif reader.has("birth_year") and any(basis.improves for _, basis in bases):
        reader.context.warn(
            "unused_column", "The years of birth are not used: the mortality has its own year."
        )
    firsts, table_codes = distinct(codes, births)
    if len(firsts) > MOST_TABLES:
        raise LimitError(
            f"The limit is {MOST_TABLES:,} pairs of sex and year of birth. Split the table.", field="data"
        )
    for code, (_, basis) in enumerate(bases):
        rows = codes == code
        warn_of_purpose(
            reader.context, basis, death=(rows & covers_death).any(), annuity=(rows & is_annuity).any()
        )
    tables = []
    for row in firsts:
        reader.context.checkpoint()
        place, basis = bases[codes[row]]
        with blame(*place):
            tables.append(
                basis.model_copy(update={"birth_year": int(births[row]) or basis.birth_year}).table()
            )
    return tables, table_codes


def _check_reach(reader: Reader, policies: Policies) -> None:
    tables, codes, ages = policies.tables, policies.table_codes, policies.ages
    first, end = (
        np.array(each)[codes] for each in zip(*((t.first_age, t.end_age) for t in tables), strict=True)
    )
    if (outside := (ages < first) | (ages >= end)).any():
        row = int(outside.argmax())
        reader.refuse("age", outside, f"inside the mortality table, from {first[row]} to below {end[row]}")
    if all(table.closed for table in tables):
        return
    reached = ages + np.maximum(policies.ends, policies.premium_terms)
    if (past := ~np.array([table.closed for table in tables])[codes] & (reached > end)).any():
        row = int(past.argmax())
        raise InputError(
            f"Row {row + 1} runs past age {end[row]}, where the mortality table stops with lives still left. "
            "Extend the table, shorten the term, or set close to true in the mortality.",
            field="data",
        )
