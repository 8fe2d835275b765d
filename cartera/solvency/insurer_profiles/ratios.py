"""From a table of accounts to standardised ratios."""

from typing import NamedTuple

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import InputError, Path, listed, quote
from cartera.core.tables import Table
from cartera.solvency.insurer_profiles.request import InsurerProfilesRequest

_LARGEST = 1e100
_ROUNDING = 1e-13


class Accounts(NamedTuple):
    ratios: Floats
    """A row for each insurer that was kept."""
    rows: Integers
    """Their places in the table."""
    names: list[str | None]

    def label(self, insurer: int) -> str:
        """For a message."""
        name = self.names[insurer]
        return f"row {self.rows[insurer] + 1}" if name is None else quote(name)


class Scaling(NamedTuple):
    low: Floats
    high: Floats
    means: Floats
    deviations: Floats

    def standardise(self, ratios: Floats) -> Floats:
        return (np.clip(ratios, self.low, self.high) - self.means) / self.deviations


def read_accounts(
    request: InsurerProfilesRequest, table: Table, context: Context, *, is_new: bool
) -> Accounts:
    source = "new_data" if is_new else "data"

    def numbers(name: str, field: Path) -> Floats:
        return table.column(name, field=source if is_new else field).numbers(allow_missing=True)

    _refuse_repeats(request, table)
    columns = [numbers(name, ("columns", index)) for index, name in enumerate(request.columns or [])]
    negative = {}
    for name, ratio in (request.ratios or {}).items():
        terms = [numbers(term, ("ratios", name, "numerator", at)) for at, term in enumerate(ratio.numerator)]
        divisor = numbers(ratio.denominator, ("ratios", name, "denominator"))
        columns.append(np.sum(terms, axis=0) / np.where(divisor == 0, np.nan, divisor))
        negative[name] = divisor < 0
    values = np.column_stack(columns)
    is_kept = np.isnan(values).sum(axis=1) == 0
    rows = np.flatnonzero(is_kept)
    for row, column in np.argwhere((np.abs(values) > _LARGEST) & is_kept[:, None])[:1]:
        raise InputError(
            f"Ratio {quote(request.ratio_names[column])}, row {row + 1}, is beyond ±{_LARGEST:g}. "
            "Correct or remove that row.",
            field=source,
        )
    if len(rows) < (needed := 1 if is_new else len(columns) + 1):
        emptiest = request.ratio_names[np.isnan(values).sum(axis=0).argmax()]
        gaps = "" if is_kept.all() else f" Ratio {quote(emptiest)} is missing or divides by 0 most often."
        remedy = "Fill the gaps." if is_new else "Add insurers, or use fewer ratios."
        raise InputError(
            f"There are {len(rows):,} rows with all {len(columns)} ratios, and there must be at least "
            f"{needed}.{gaps} {remedy}",
            field=source,
        )
    if dropped := [str(row + 1) for row in np.flatnonzero(~is_kept)]:
        context.warn(
            "rows_dropped",
            f"Rows of {source} with a missing ratio or a zero denominator were left out: {listed(dropped)}.",
        )
    if found := [
        f"{quote(name)} (row {rows[at[rows]][0] + 1})" for name, at in negative.items() if at[rows].any()
    ]:
        context.warn(
            "negative_denominator",
            f"In {source}, a negative denominator turns the sign of {listed(found)}: a loss over negative "
            "equity reads as a profit. Check those rows.",
        )
    return Accounts(values[rows], rows, _names(request.name_column, table, rows, is_new=is_new))


def fit_scaling(request: InsurerProfilesRequest, ratios: Floats) -> Scaling:
    share, unbounded = request.winsorize, np.full(ratios.shape[1], np.inf)
    # Without winsorizing, a new insurer is not held to the range of the fitted ones.
    low, high = np.quantile(ratios, [share, 1 - share], axis=0) if share else (-unbounded, unbounded)
    clipped = np.clip(ratios, low, high)
    for values, when, remedy in ((ratios, "", ""), (clipped, " once winsorized", ", or lower winsorize")):
        for index in np.flatnonzero(np.ptp(values, axis=0) <= _ROUNDING * np.abs(values).max(axis=0)):
            raise InputError(
                f"Ratio {quote(request.ratio_names[index])} is constant{when}, so it separates nobody. "
                f"Leave it out{remedy}.",
                field=_field(request, int(index)),
            )
    spans = np.ptp(clipped, axis=0)  # Squares of tiny ratios would underflow.
    return Scaling(low, high, clipped.mean(axis=0), spans * (clipped / spans).std(axis=0, ddof=1))


def _field(request: InsurerProfilesRequest, index: int) -> Path:
    return (
        ("columns", index) if index < len(request.columns or []) else ("ratios", request.ratio_names[index])
    )


def _refuse_repeats(request: InsurerProfilesRequest, table: Table) -> None:
    names = request.ratio_names
    headings = [table.find(name) or name for name in request.columns or []] + list(request.ratios or {})
    for index, name in enumerate(names):
        if name in names[:index] or headings[index] in headings[:index]:
            raise InputError(
                f"Ratio {quote(name)} is given twice. Remove or rename one.", field=_field(request, index)
            )


def _names(column: str | None, table: Table, rows: Integers, *, is_new: bool) -> list[str | None]:
    names: list[str | None] = [None] * len(rows)
    if column is not None and not (is_new and table.find(column) is None):
        named = np.flatnonzero(~table.column(column, field="name_column").missing()[rows])
        if named.size:
            labels = table.take(rows[named]).column(column, field="name_column").labels()
            for place, label in zip(named, labels, strict=True):
                names[place] = label
    return names
