"""From the rows of a request to checked cells, one for each combination of levels."""

from dataclasses import dataclass

import numpy as np

from cartera.core.arrays import Booleans, Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import InputError, LimitError, NumericalError, Path, listed, quote, suggest
from cartera.core.spelling import find_level
from cartera.core.tables import Table
from cartera.pricing.group_health.design import Design, combinations
from cartera.pricing.group_health.factors import RatingFactor, banded_range, cell_name, level_text, levels_in
from cartera.pricing.group_health.request import MOST_LEVELS, GroupHealthRequest

MOST_CELLS = 2_000_000
FEW_CLAIMS = 30


@dataclass(frozen=True)
class Cells:
    factors: list[RatingFactor]
    bases: list[int]
    codes: list[Integers]
    """For each factor, each cell's place among its levels."""
    claims: Floats
    amounts: Floats
    exposures: Floats | None

    def design(self, used: Booleans) -> Design:
        sizes = [len(factor.levels) for factor in self.factors]
        return Design([places[used] for places in self.codes], sizes, self.claims[used])

    def refuse_where(self, bad: Booleans, fault: str, field: str) -> None:
        if bad.any():
            name = cell_name(self.factors, self.codes, int(bad.argmax()))
            raise InputError(f"The cell {name} {fault}", field=field)


def read_cells(request: GroupHealthRequest, context: Context) -> Cells:
    table = _complete_rows(request, context)
    claims = table.column(request.claims, field="claims").numbers(at_least=0)
    paid = table.column(request.amount, field="amount")
    amounts = paid.numbers(at_least=0)
    paid.refuse_where((amounts > 0) & (claims == 0), "0 in a row with no claims")
    factors, codes = _factors(request, table, context)
    rows, cell_of_row = combinations(codes)
    if len(rows) > MOST_CELLS:
        raise LimitError(
            f"The limit is {MOST_CELLS:,} cells; there are {len(rows):,}. Use fewer factors, or wider bands.",
            field="factors",
        )

    def totals(values: Floats, field: str) -> Floats:
        sums = np.bincount(cell_of_row, values).astype(float)
        if not np.isfinite(sums.sum()):
            raise NumericalError("The column's total is out of range. Use a larger unit.", field=field)
        return sums

    exposures = None
    if request.exposure is not None:
        exposures = totals(table.column(request.exposure, field="exposure").numbers(at_least=0), "exposure")
    bases, codes = [_base(factor, request) for factor in factors], [places[rows] for places in codes]
    cells = Cells(factors, bases, codes, totals(claims, "claims"), totals(amounts, "amount"), exposures)
    _check(cells, context)
    return cells


def _complete_rows(request: GroupHealthRequest, context: Context) -> Table:
    table = request.data.remembering()
    names: dict[Path, str | None] = {("factors", i): name for i, name in enumerate(request.factors)}
    names |= {("claims",): request.claims, ("amount",): request.amount, ("exposure",): request.exposure}
    gaps = {name: table.column(name, field=field).missing() for field, name in names.items() if name}
    missing = np.any(list(gaps.values()), axis=0)
    if not missing.any():
        return table
    where = listed([quote(name) for name, gap in gaps.items() if gap.any()])
    if missing.all():
        raise InputError(f"Every row misses a value in {where}. Fill them in.", field="data")
    context.warn(
        "rows_dropped",
        f"{missing.sum():,} row(s) with a missing value in {where} were left out, with their claims and "
        "exposure. If an empty count or amount means none, write 0.",
    )
    return table.take(np.flatnonzero(~missing))


def _factors(
    request: GroupHealthRequest, table: Table, context: Context
) -> tuple[list[RatingFactor], list[Integers]]:
    factors, codes = [], []
    for place, name in enumerate(request.factors):
        edges = request.bands.get(name)
        column = table.column(name, field=("factors", place))
        levels, places = levels_in(column, edges)
        fitted = banded_range(name, column, edges)
        factors.append(RatingFactor(name=name, levels=levels, edges=edges, fitted=fitted))
        codes.append(places)
        if sum(len(factor.levels) for factor in factors) > MOST_LEVELS:
            raise LimitError(
                f"The limit is {MOST_LEVELS:,} levels in all, and {quote(name)} has {len(levels):,}. "
                "Group its values with bands.",
                field=("factors", place),
            )
        if empty := sorted(set(edges) - set(map(float, levels)) if edges else ()):
            context.warn(
                "empty_band",
                f"The data have no row in these bands of {quote(name)}, so they are not levels and cannot be "
                f"priced: {listed([level_text(edge) for edge in empty])}. Remove an edge to merge its band.",
            )
    return factors, codes


def _base(factor: RatingFactor, request: GroupHealthRequest) -> int:
    level = level_text(request.base_levels.get(factor.name, factor.levels[0]))
    level = find_level(level, factor.levels) or level
    if level not in factor.levels:
        raise InputError(
            f"{quote(level)} is not a level of {quote(factor.name)}. {suggest(level, factor.levels)}",
            field=("base_levels", factor.name),
        )
    return factor.levels.index(level)


def _check(cells: Cells, context: Context) -> None:
    claimed, remedy = cells.claims > 0, "Correct its rows, or merge it with others by bands."
    cells.refuse_where(claimed & (cells.amounts == 0), f"has claims but no amount. {remedy}", "amount")
    if cells.exposures is not None:
        cells.refuse_where(
            claimed & (cells.exposures == 0), f"has claims but no exposure. {remedy}", "exposure"
        )
    for place, (factor, places) in enumerate(zip(cells.factors, cells.codes, strict=True)):
        claims = np.bincount(places, cells.claims)
        if none := [quote(factor.levels[level]) for level in np.flatnonzero(claims == 0)]:
            raise InputError(
                f"{quote(factor.name)} has no claims at level {listed(none)}, so it has no cost to fit. "
                "Merge such levels with others, by bands if they are numbers.",
                field=("factors", place),
            )
        if few := [quote(factor.levels[level]) for level in np.flatnonzero(claims < FEW_CLAIMS)]:
            context.warn(
                "few_claims",
                f"{quote(factor.name)} has under {FEW_CLAIMS} claims at level {listed(few)}, so the tariff "
                "there is largely chance. Merge such levels with others.",
            )
    if (aliased := cells.design(claimed).first_aliased()) is not None:
        factor = cells.factors[aliased[0]]
        earlier = listed([quote(other.name) for other in cells.factors[: aliased[0]]])
        raise InputError(
            f"{quote(factor.name)} is aliased with {earlier}: in the cells with claims, the effect of its "
            f"level {quote(factor.levels[aliased[1]])} cannot be told from theirs. "
            "Drop a factor, or merge levels.",
            field=("factors", aliased[0]),
        )
