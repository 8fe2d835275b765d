"""From scores to risk weights, and from those to bills."""

import numpy as np

from cartera.core.arrays import Booleans, Floats
from cartera.core.schema import finite_or_none
from cartera.credit.deposit_guarantee.request import DepositGuaranteeRequest, RiskBuckets, WeightMethod
from cartera.credit.deposit_guarantee.result import BankBill, LevyShares
from cartera.credit.deposit_guarantee.scoring import DECIMALS

_NO_CHANGE = 1e-9


def share_levy(total: float, bases: Floats, minimum: float) -> tuple[Floats, Booleans]:
    """max(minimum, c·base) with the c that gives the total, and who was raised to the minimum."""
    raised = np.zeros(len(bases), dtype=bool)
    if total == 0:
        return np.zeros(len(bases)), raised
    # Raising some lowers the others' bills, which may push more of them under the minimum.
    while (free := bases[~raised].sum()) > 0:
        bills = np.where(raised, minimum, (total - minimum * raised.sum()) * (bases / free))
        if not (under := bills < minimum * (1 - 1e-12)).any():
            return np.maximum(bills, minimum), raised
        raised |= under
    return np.full(len(bases), minimum), raised


def risk_weights(request: DepositGuaranteeRequest, method: WeightMethod, scores: Floats) -> Floats:
    if method == "buckets":
        buckets = request.buckets or RiskBuckets()
        return np.array(buckets.risk_weights, dtype=float)[np.searchsorted(buckets.edges, scores)]
    (low, high), (least, most) = request.score_range, request.risk_weight_range
    places = np.clip((scores - low) / (high - low), 0, 1)
    return least + (most - least) * places if method == "linear" else least * (most / least) ** places


def levy_shares(
    names: list[str], deposits: Floats, current: Floats, weights: Floats, total: float, minimum: float
) -> LevyShares:
    bases = weights * (deposits / deposits.sum())
    bills, raised = share_levy(total, bases, minimum)
    ratios = np.divide(bills, current, out=np.full(len(bills), np.nan), where=current > 0)
    rates = np.divide(bills, deposits, out=np.full(len(bills), np.nan), where=deposits > 0)
    changes = ratios[current > 0] - 1
    more, less = bills - current > _NO_CHANGE * current, current - bills > _NO_CHANGE * current
    return LevyShares(
        average_risk_weight=bases.sum(),
        largest_increase=changes.max() if len(changes) else None,
        largest_decrease=changes.min() if len(changes) else None,
        share_paying_more=more.mean(),
        share_paying_less=less.mean(),
        redistributed=(bills - current)[more].sum(),
        banks={
            name: BankBill(
                risk_weight=weights[row],
                share=bills[row] / (total or 1),
                contribution=bills[row],
                rate=finite_or_none(rates[row]),
                change=finite_or_none(ratios[row] - 1),
                at_minimum=bool(raised[row]),
            )
            for row, name in enumerate(names)
        },
    )


def add_classes(shares: LevyShares, scores: Floats, edges: list[float]) -> None:
    """Tell each bank its bucket, and how far its score is from the next ones."""
    classes, bounds = np.searchsorted(edges, scores).tolist(), [-np.inf, *edges, np.inf]
    for bill, score, place in zip(shares.banks.values(), scores.tolist(), classes, strict=True):
        bill.risk_class = place + 1
        bill.score_to_better_class = finite_or_none(round(score - bounds[place], DECIMALS))
        bill.score_to_worse_class = finite_or_none(round(bounds[place + 1] - score, DECIMALS))
