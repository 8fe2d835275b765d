"""The grants of a request, listed or in a table, as checked options under its inputs or a sweep's."""

import math
from typing import Any

from cartera.core.errors import InputError, Path, quote
from cartera.core.tables import Table
from cartera.market.employee_options.option import Option
from cartera.market.employee_options.request import (
    HIGHEST_MULTIPLE,
    HIGHEST_RATE,
    LONGEST_TERM,
    EmployeeOptionsRequest,
    OptionGrant,
)

_MARKET = ("spot", "volatility", "rate", "dividend_yield")
_BEHAVIOUR = ("exercise_multiple", "barrier_decay", "exit_rate", "exit_rate_before_vesting")
_REQUIRED = ("strike", "maturity")
_BOUNDS: dict[str, dict[str, Any]] = {
    "strike": {"above": 0},
    "maturity": {"above": 0, "at_most": LONGEST_TERM},
    "vesting": {"at_least": 0, "at_most": LONGEST_TERM},
    "quantity": {"at_least": 0},
    "exercise_multiple": {"above": 1, "at_most": HIGHEST_MULTIPLE},
    **{name: {"at_least": 0, "at_most": HIGHEST_RATE} for name in _BEHAVIOUR[1:]},
}
_MOST_GROWTH = 15
"""Of a negative rate times the term. Beyond it, the terms of the closed forms cancel to noise."""
_MOST_MONEYNESS = 1e12


def read_grants(table: Table) -> list[OptionGrant]:
    rows: list[dict[str, Any]] = [{} for _ in range(table.height)]
    for name, bounds in _BOUNDS.items():
        if name in _REQUIRED or table.find(name):
            cells = table.column(name, field="data").numbers(**bounds, allow_missing=name not in _REQUIRED)
            for row, cell in zip(rows, cells.tolist(), strict=True):
                row |= {} if math.isnan(cell) else {name: cell}
    if table.find("name"):
        named = (~table.column("name", field="data").missing()).nonzero()[0]
        for place, label in zip(named, table.take(named).column("name", field="data").labels(), strict=True):
            rows[place]["name"] = label
    return [OptionGrant.model_construct(**row) for row in rows]


def own_behaviour(grant: OptionGrant) -> dict[str, float | None]:
    """What the grant overrides. Only for the multiple does null mean something."""
    own = {name: getattr(grant, name) for name in _BEHAVIOUR if name in grant.model_fields_set}
    return {name: value for name, value in own.items() if value is not None or name == "exercise_multiple"}


class Holding:
    """The grants of a request."""

    def __init__(self, request: EmployeeOptionsRequest) -> None:
        self.request = request
        self.grants = read_grants(request.data) if request.data is not None else request.grants or []
        self.names = [grant.name or f"Grant {place}" for place, grant in enumerate(self.grants, 1)]
        self.quantities = [grant.quantity for grant in self.grants]

    def options(self, sweep: Path = (), **changes: float | None) -> list[Option]:
        """`sweep` is where the changes come from, and takes the blame for what they make impossible."""
        inputs: dict[str, Any] = {name: getattr(self.request, name) for name in _MARKET + _BEHAVIOUR}
        inputs |= changes
        elapsed, options = inputs.pop("elapsed", 0), []
        for place, grant in enumerate(self.grants):
            terms: dict[str, Any] = inputs | own_behaviour(grant)
            if terms["exit_rate_before_vesting"] is None:
                terms["exit_rate_before_vesting"] = terms["exit_rate"]
            maturity, vesting = grant.maturity - elapsed, max(grant.vesting - elapsed, 0)
            options.append(Option(strike=grant.strike, maturity=maturity, vesting=vesting, **terms))
            if fault := _fault(options[-1]):
                name, detail = fault
                label = f" ({quote(grant.name)})" if grant.name else ""
                where = f"{'Grant' if self.request.data is None else 'Row'} {place + 1}{label}"
                raise InputError(f"{where} {detail}", field=sweep or self._field(place, name))
        return options

    def _field(self, place: int, name: str) -> Path:
        if name not in self.grants[place].model_fields_set:
            return (name,)
        return ("grants", place, name) if self.request.data is None else ("data",)


def _fault(option: Option) -> tuple[str, str] | None:
    """The field at fault, and the rest of a sentence about the grant."""
    if option.maturity <= 0:
        return "maturity", "has expired by then. Keep the years elapsed below every maturity."
    if option.window < 0:
        return "vesting", (
            f"vests in {option.vesting:g} years, after it expires in {option.maturity:g}. "
            "Give both as years from today, with vesting no later than maturity."
        )
    multiple, fall = option.exercise_multiple, option.barrier_decay * option.window
    if multiple is not None and math.log(multiple) <= fall:
        return "barrier_decay", (
            f"has a barrier that falls from {multiple:g} to {multiple * math.exp(-fall):.4g} times the "
            "strike, and it must stay above the strike. Raise exercise_multiple, or keep barrier_decay "
            f"below {math.log(multiple) / option.window:.4g}."
        )
    for name in ("rate", "dividend_yield"):
        if -getattr(option, name) * option.maturity > _MOST_GROWTH:
            return name, (
                f"cannot be valued over {option.maturity:g} years with a {name} of "
                f"{getattr(option, name):g}. Give a fraction: -0.005 for -0.5%."
            )
    if not 1 / _MOST_MONEYNESS <= option.spot / option.strike <= _MOST_MONEYNESS:
        return "strike", (
            f"has a strike of {option.strike:g} against a spot of {option.spot:g}. "
            f"Keep them within a factor of {_MOST_MONEYNESS:g}."
        )
    return None
