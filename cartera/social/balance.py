"""The route for any contributory scheme whose yearly flows are known."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from cartera.core.arrays import Floats, Integers
from cartera.core.calculation import Calculation
from cartera.core.column import Column
from cartera.core.column_names import Columns
from cartera.core.context import Context
from cartera.core.errors import LimitError, quote
from cartera.core.synonyms import Also
from cartera.core.tables import ColumnName, Table
from cartera.social.charts import balance_charts, balance_headlines
from cartera.social.ledger import Ledger, Members, PersonYears, check_listing, grouped
from cartera.social.notices import warn_of_indicators
from cartera.social.request import LAST_YEAR, MOST_YEARS, PERSON_NAMES, SchemeValuation
from cartera.social.result import SchemeBalanceResult
from cartera.social.valuation import value_scheme

_COLUMNS = Columns(
    "year",
    "contributions",
    "benefits",
    optional=("person", "contribution_years", "base"),
    usual={
        "contributions": ("contribution", "cotizaciones", "cuotas"),
        "benefits": ("benefit", "benefits paid", "prestaciones"),
        "person": PERSON_NAMES,
        "contribution_years": ("years contributed", "años cotizados"),
        "base": ("contribution base", "wages", "salary", "base de cotización"),
    },
)


class SchemeBalanceRequest(SchemeValuation):
    data: Annotated[Table, _COLUMNS]
    """Columns `year`, `contributions` and `benefits`. Optional: `person` (without it, all rows are one unit),
    `contribution_years` (default: 1 for each year in which a person contributes) and `base` (the wages
    subject to contributions). Rows of one person and year are added."""
    benefits_column: Annotated[ColumnName, Also("benefits")] = "benefits"
    """The column of benefits."""


def scheme_balance(request: SchemeBalanceRequest, context: Context) -> SchemeBalanceResult:
    """Whether a contributory scheme pays its way, and who subsidises whom.

    Contributions and benefits move to one year with prices and real interest. Every ratio is one of sums.
    """
    request.warn_of_units(context)
    table = request.data
    if table.find("person"):
        names, persons = table.column("person", field="data").codes()
    else:
        names, persons = [""], np.zeros(table.height, dtype=np.int64)
        context.warn(
            "single_unit",
            "There is no column 'person', so all rows count as one unit. "
            "Figures by person describe that unit, and its spread of balances is null.",
        )
    if request.include_persons:
        check_listing(len(names), "include_persons")
    members, ledger = _read_members(request, names, persons), _read_ledger(request, persons)
    context.progress(0.5)
    result = value_scheme(ledger, members, request, context, list_persons=request.include_persons)
    warn_of_indicators(result, members, context)
    return result


def _read_ledger(request: SchemeBalanceRequest, persons: Integers) -> Ledger:
    table = request.data
    years = table.column("year", field="data").numbers(at_least=0, at_most=LAST_YEAR, whole=True)
    if np.ptp(years) > MOST_YEARS:
        raise LimitError(
            f"The years run from {years.min():.0f} to {years.max():.0f}, and the limit is {MOST_YEARS} "
            "years. Look for a mistyped one.",
            field="data",
        )
    entries = PersonYears(persons, years.astype(np.int64))

    def amounts(name: str, field: str = "data") -> Floats:
        return entries.add(table.column(name, field=field).numbers(at_least=0))

    paid = amounts("contributions")
    return Ledger(
        persons=entries.persons,
        years=entries.years,
        contributions=paid,
        benefits=amounts(request.benefits_column, "benefits_column"),
        contribution_years=(
            amounts("contribution_years") if table.find("contribution_years") else (paid > 0).astype(float)
        ),
        base=amounts("base") if table.find("base") else None,
    )


def _read_members(request: SchemeBalanceRequest, names: list[str], persons: Integers) -> Members:
    firsts = np.unique(persons, return_index=True)[1]

    def by_person(column: Column, values: NDArray[Any]) -> NDArray[Any]:
        varies = values != values[firsts][persons]
        name = names[persons[varies.argmax()]]
        whose = f"of person {quote(name)}" if name else "(with no column 'person', all rows are one unit)"
        column.refuse_where(varies, f"the same as in the other rows {whose}")
        return values[firsts]

    weights = np.ones(len(names))
    if request.weight_column is not None:
        column = request.data.column(request.weight_column, field="weight_column")
        weights = by_person(column, column.numbers(at_least=0))
    traits = []
    for index, name in enumerate(request.group_by):
        column = request.data.column(name, field=("group_by", index))
        levels, codes = column.codes()
        traits.append((levels, by_person(column, codes)))
    return Members(names, weights, *grouped(traits, len(names)))


BALANCE = Calculation(
    name="social/balance",
    summary="Whether a contributory scheme pays its way, and who subsidises whom.",
    request=SchemeBalanceRequest,
    result=SchemeBalanceResult,
    function=scheme_balance,
    example={
        "data": {
            "columns": {
                "person": [person for person in "ABCD" for _ in range(3)],
                "contract": ["permanent"] * 6 + ["temporary"] * 6,
                "year": [2021, 2022, 2023] * 4,
                "base": [30000, 31000, 32000, 24000, 25000, 19000, 16000, 17000, 9000, 18000, 19000, 16000],
                "contributions": [2115, 2186, 2256, 1692, 1763, 1340, 1328, 1411, 747, 1494, 1577, 1328],
                "benefits": [0, 0, 0, 0, 0, 4400, 0, 0, 6100, 0, 0, 3300],
            }
        },
        "group_by": ["contract"],
        "interest_rate": 0.02,
    },
    charts=balance_charts,
    headlines=balance_headlines,
    is_heavy=lambda request: request.data.height > (300 if request.group_by else 5_000),
)
