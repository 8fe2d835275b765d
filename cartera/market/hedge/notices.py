"""What a user should know before acting on a hedge."""

import math

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import listed, quote
from cartera.market.hedge.backtest import Backtest
from cartera.market.hedge.bivariate import sample_correlation
from cartera.market.hedge.request import HedgeRequest
from cartera.market.hedge.result import HedgeOutcome
from cartera.market.splits import Split, adjusted_twin, described, likely_splits, splits_against, unexplained

_ENOUGH_FOR_GARCH = 250
_JUMP = 10
"""In standard deviations."""
_HIGH_COST = 0.01


def warn_of_design(request: HedgeRequest, context: Context) -> None:
    if not request.holdout:
        unused = " Without one, refit_every does nothing." if request.refit_every else ""
        context.warn(
            "no_holdout",
            "The hedges are ranked on the changes that they were fitted to, which flatters the dynamic ones. "
            f"Set a holdout.{unused}",
        )
    elif request.refit_every > request.holdout:
        context.warn("no_refit", "refit_every is longer than the holdout, so no model was refitted.")
    if request.changes == "log" and (cost := request.transaction_cost) > _HIGH_COST:
        context.warn(
            "high_cost",
            f"transaction_cost is read as {100 * cost:g}% of the value traded. It is a fraction: for "
            f"{cost:g}%, give {cost / 100:g}, and for {cost:g} basis points, {cost / 1e4:g}.",
        )
    if request.garch_models and request.in_sample_count < _ENOUGH_FOR_GARCH:
        context.warn(
            "short_sample",
            f"GARCH estimates from {request.in_sample_count} changes are unreliable. "
            f"Give at least {_ENOUGH_FOR_GARCH} in sample.",
        )


def warn_of_changes(request: HedgeRequest, changes: Floats, context: Context) -> None:
    correlation = sample_correlation(changes[: request.in_sample_count])
    if abs(correlation) < 0.5:
        context.warn(
            "weak_correlation",
            f"Spot and futures changes have a correlation of {correlation:.2f}, so the hedge is weak. "
            "Check that both prices of a row are of the same moment.",
        )
    spot, futures = map(_in_deviations, changes.T)
    # Either sign of the correlation may be the jump's own doing, so a spot move either way is a match.
    if len(jumps := np.flatnonzero((np.abs(futures) > _JUMP) & (np.abs(spot) < np.abs(futures) / 3))):
        context.warn(
            "contract_roll",
            f"The futures price jumps by over {_JUMP} standard deviations, and the spot does not, in "
            f"row{'s' * (len(jumps) > 1)} {listed([str(jump + 2) for jump in jumps])}. "
            "If the contract was rolled there, adjust the earlier prices: the jump is no gain or loss.",
        )


def warn_of_splits(request: HedgeRequest, dates: list[str] | None, context: Context) -> None:
    def name_day(day: int) -> str:
        return f"{dates[day]} (row {day + 1})" if dates else f"row {day + 1}"

    table = request.data
    spot, futures = (table.column(name, field="data") for name in (request.spot, request.futures))
    for side, column, other in (("spot", spot, futures), ("futures", futures, spot)):
        prices, others = column.numbers(), other.numbers()
        if prices.min() <= 0:
            continue
        twin = adjusted_twin(table, column.name, prices, np.arange(table.height))
        if twin and (splits := splits_against(prices, twin.prices)):
            context.warn(
                "share_split",
                f"{quote(column.name)} jumps where {quote(twin.name)} does not: "
                f"{described(splits, name_day)}. That is a split or a large payout, but it was counted as a "
                f"gain or loss, which distorts the hedge. Set {side} to {quote(twin.name)}.",
            )
        splits = [each for each in unexplained(likely_splits(prices), twin) if not _is_crash(each, others)]
        if splits:
            context.warn(
                "possible_split",
                f"{quote(column.name)} jumps as it would in a share split: {described(splits, name_day)}. "
                "It was counted as a gain or loss. If it is a split, adjust the earlier prices by the ratio.",
            )


def _is_crash(split: Split, others: Floats) -> bool:
    """A fall of under 40% that the other price shares only roughly. A split would move both alike."""
    before, after = others[split.day - 1 : split.day + 1]
    if min(before, after) <= 0 or abs(split.move) > 0.5:
        return False
    move = math.log(after / before)
    return move / split.move > 1 / 3 and abs(move - split.move) > 0.03


def _in_deviations(changes: Floats) -> Floats:
    """By the deviation without the largest 2% of the moves: a few rolls would inflate it and so hide."""
    moves = changes - np.median(changes)
    sizes = np.sort(np.abs(moves))
    usual = np.sqrt(np.mean(sizes[: -math.ceil(len(sizes) / 50)] ** 2)) or changes.std()
    return moves / np.sqrt(np.mean(sizes[sizes <= _JUMP * usual] ** 2) or usual**2)


def warn_of_model(name: str, backtest: Backtest, outcome: HedgeOutcome, context: Context) -> None:
    for sample, risk in (("in sample", outcome.in_sample), ("out of sample", outcome.out_of_sample)):
        if risk and risk.effectiveness is None:
            context.warn("constant_spot", f"The spot has no variance {sample}, so the effectiveness is null.")
        elif risk and risk.effectiveness is not None and risk.effectiveness < -1e-12:
            context.warn(
                "negative_effectiveness",
                f"The {name} hedge adds risk {sample}: its effectiveness is {risk.effectiveness:.1%}.",
            )
    if (report := backtest.report) is None:
        return
    if not report.converged:
        context.warn("not_converged", f"The fit of {name} did not converge. Prefer a simpler model.")
    elif any(
        math.isnan(error) and key not in report.on_bound for key, (_, error) in report.parameters.items()
    ):
        context.warn(
            "singular_information",
            f"The data do not tell the parameters of {name} apart, so standard errors are null.",
        )
    if report.on_bound:
        context.warn(
            "boundary_optimum",
            f"In {name}, these lie on a boundary and have no standard error: {listed(report.on_bound)}.",
        )
    if report.persistence >= 1 - 2e-6:
        context.warn(
            "non_stationary",
            f"The persistence of {name} is {report.persistence:.4f}, so it has no long-run covariance. "
            "Use it for one period ahead only.",
        )
    if backtest.failed_refits:
        context.warn(
            "failed_refits",
            f"Of the refits of {name}, {backtest.failed_refits:,} did not converge. "
            "The fit before each stayed in use.",
        )
