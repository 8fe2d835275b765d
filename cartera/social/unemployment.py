"""The route that runs work histories through the rules of unemployment insurance."""

from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from cartera.core.calculation import Calculation
from cartera.core.column_names import Columns
from cartera.core.context import Context
from cartera.core.errors import blame
from cartera.core.references import MAIN
from cartera.core.tables import Table
from cartera.social import notices
from cartera.social.charts import unemployment_charts, unemployment_headlines
from cartera.social.ledger import Ledger, Members, check_listing, grouped
from cartera.social.request import PERSON_NAMES, SchemeValuation
from cartera.social.result import PersonYearFlow, ReformOutcome, UnemploymentResult
from cartera.social.rules import UnemploymentReform, UnemploymentRules
from cartera.social.scheme import Histories
from cartera.social.spells import Spells, read_spells
from cartera.social.valuation import value_scheme

LAST_TWO = "last_two"
_COLUMNS = Columns(
    "person",
    "start",
    "end",
    "status",
    "monthly_base",
    optional=("children",),
    usual={
        "person": PERSON_NAMES,
        "start": ("from", "start date", "start month", "inicio", "fecha de alta"),
        "end": ("to", "end date", "end month", "fin", "fecha de baja"),
        "status": ("state", "employment status", "situación"),
        "monthly_base": ("monthly wage", "monthly salary", "base mensual"),
        "children": ("number of children", "dependent children", "hijos"),
    },
)


class UnemploymentRequest(SchemeValuation):
    data: Annotated[Table, _COLUMNS]
    """One row a spell: `person`, `start` and `end` (as 2005-01, both included), `status` (`unemployed`, or a
    type of contract), `monthly_base` and optionally `children`. Groups and weights come from each person's
    latest spell. `group_by` may also name `last_two`: the last two statuses, as in `temporary>unemployed`."""
    rules: UnemploymentRules
    """The current rules. All but the reference income default to Spain's."""
    reform: Annotated[UnemploymentReform | None, MAIN] = None
    """Changes of the rules, to cost on the same histories."""
    include_flows: bool = False
    """Whether to list each person's years, up to 500,000 rows."""

    @model_validator(mode="after")
    def _check_reform(self) -> Self:
        if self.reform is not None:
            with blame("reform"):
                self.reform.applied_to(self.rules)
        return self


def unemployment(request: UnemploymentRequest, context: Context) -> UnemploymentResult:
    """The actuarial balance of unemployment insurance from work histories, and the cost of a reform.

    The rules turn each history into yearly contributions and benefits, which are valued as in
    `social/balance`.
    """
    request.warn_of_units(context)
    spells = read_spells(request.data)
    members, histories = _read_members(request, spells), Histories(spells)
    if request.include_persons:
        check_listing(len(members.names), "include_persons")
    if request.include_flows:
        check_listing(len(histories.entries.years), "include_flows")
    notices.warn_of_histories(spells, context)
    context.progress(0.3)

    with blame("rules"):
        current = histories.under(request.rules, context)
    notices.warn_of_rules(spells, request.rules, context)
    notices.warn_of_running(spells, current.running, "the current rules", context)
    result = value_scheme(current.ledger, members, request, context, list_persons=request.include_persons)
    notices.warn_of_indicators(result, members, context)
    context.progress(0.65)

    reform = None
    if request.reform is not None:
        with blame("reform"):
            rules = request.reform.applied_to(request.rules)
            changed = histories.under(rules, context)
        notices.warn_of_rules(spells, rules, context)
        if (changed.running != current.running).any():
            notices.warn_of_running(spells, changed.running, "the reform", context)
        context.warn(
            "behaviour_unchanged",
            "The reform is costed with behaviour unchanged: it alters nobody's spells of work.",
        )
        valued = value_scheme(changed.ledger, members, request, context, list_persons=False)
        reform = ReformOutcome(
            balance_change=valued.total.balance - result.total.balance,
            benefit_months=changed.benefit_months,
            total=valued.total,
            groups=valued.groups,
        )
    flows = _flows(current.ledger, members) if request.include_flows else None
    return UnemploymentResult(
        **dict(result), benefit_months=current.benefit_months, reform=reform, flows=flows
    )


def _read_members(request: UnemploymentRequest, spells: Spells) -> Members:
    latest, count = request.data.take(spells.rows[spells.lasts]), len(spells.names)
    weights = np.ones(count)
    if request.weight_column is not None:
        weights = latest.column(request.weight_column, field="weight_column").numbers(at_least=0)
    traits = [
        spells.last_two() if name == LAST_TWO else latest.column(name, field=("group_by", index)).codes()
        for index, name in enumerate(request.group_by)
    ]
    return Members(spells.names, weights, *grouped(traits, count))


def _flows(ledger: Ledger, members: Members) -> list[PersonYearFlow]:
    assert ledger.base is not None
    columns = (ledger.years, ledger.contributions, ledger.benefits, ledger.base, ledger.contribution_years)
    return [
        PersonYearFlow(
            person=members.names[person],
            year=year,
            contributions=paid,
            benefits=drawn,
            base=base,
            contribution_years=service,
        )
        for person, year, paid, drawn, base, service in zip(
            ledger.persons.tolist(), *(column.tolist() for column in columns), strict=True
        )
    ]


_EXAMPLE_SPELLS = [
    ("A", "2001-01", "2008-12", "permanent", 2100, 2),
    ("B", "2001-01", "2006-06", "permanent", 1600, 0),
    ("B", "2006-07", "2007-03", "unemployed", 0, 0),
    ("B", "2007-04", "2008-12", "permanent", 1500, 0),
    ("C", "2001-01", "2003-12", "temporary", 1100, 1),
    ("C", "2004-01", "2004-10", "unemployed", 0, 1),
    ("C", "2004-11", "2008-12", "temporary", 1200, 1),
    ("D", "2002-03", "2008-04", "temporary", 1000, 0),
    ("D", "2008-05", "2008-09", "unemployed", 0, 0),
    ("D", "2008-10", "2008-12", "temporary", 1050, 0),
]
_EXAMPLE_COLUMNS = ("person", "start", "end", "status", "monthly_base", "children")

UNEMPLOYMENT = Calculation(
    name="social/unemployment",
    summary="The balance of unemployment insurance from work histories, and the cost of a reform.",
    request=UnemploymentRequest,
    result=UnemploymentResult,
    function=unemployment,
    example={
        "data": {"rows": [dict(zip(_EXAMPLE_COLUMNS, spell, strict=True)) for spell in _EXAMPLE_SPELLS]},
        "group_by": ["status"],
        "rules": {"reference_income": {"2004": 460.5, "2006": 479.1, "2008": 516.9}},
        "reform": {"replacement": [{"from_month": 1, "rate": 0.7}, {"from_month": 7, "rate": 0.5}]},
    },
    charts=unemployment_charts,
    headlines=unemployment_headlines,
    is_heavy=lambda request: (
        request.data.height > (100 if request.group_by or request.include_flows else 5_000)
    ),
)
