"""Weights of evidence, and the exact merging of pre-bins into the monotone bins that tell the most.

Counts come as an array with a row for each bin: its goods, then its bads. `totals` is of all training rows.
"""

import numpy as np

from cartera.core.arrays import Floats, Integers


def evidence(counts: Integers, totals: Integers) -> tuple[Floats, float]:
    """Each bin's weight of evidence, and the information value. An empty bin tells nothing."""
    goods, bads = (counts + 0.5 * (counts.min(axis=1, keepdims=True) == 0)).T
    # By way of the odds, bins of one bad rate get the same weight to the last bit.
    woe = np.where(counts.any(axis=1), np.log(goods / bads / (totals[0] / totals[1])), 0.0)
    return woe, float((goods / totals[0] - bads / totals[1]) @ woe)


def best_starts(
    counts: Integers, totals: Integers, most_bins: int, least_share: float, *, may_fall: bool
) -> list[int]:
    """The first pre-bin of each bin. Every bin has both classes and its share, and bad rates strictly rise.

    With `may_fall` they may strictly fall instead. If no merging is allowed, all make one bin.
    """
    through = np.vstack([[0, 0], np.cumsum(counts, axis=0)]).astype(float)
    # Entry [start, end] is of the bin of pre-bins start to end - 1.
    goods, bads = (column[None, :] - column[:, None] for column in through.T)
    allowed = (goods > 0) & (bads > 0) & ((goods + bads) / totals.sum() >= least_share)
    goods, bads = np.where(allowed, goods, 1), np.where(allowed, bads, 1)
    good_shares, bad_shares = goods / totals[0], bads / totals[1]
    gains = np.where(allowed, (good_shares - bad_shares) * np.log(good_shares / bad_shares), -np.inf)
    rates = bads / (goods + bads)  # Division rounds correctly, so equal rates compare as equal.
    found = [_best_rising(gains, sign * rates, most_bins) for sign in ((1, -1) if may_fall else (1,))]
    return max(found, key=lambda each: each[0])[1]


def _best_rising(gains: Floats, rates: Floats, most_bins: int) -> tuple[float, list[int]]:
    """Dynamic programming: layers[k][start, end] is the most that k + 1 bins gain, if that is their last."""
    size = len(gains)
    edges = np.arange(size)[:, None]
    # With the bins that end at an edge sorted by rate, those that may precede a bin are the first few.
    order = np.argsort(rates.T, axis=1)
    lower = np.array(
        [ending.searchsorted(own) for ending, own in zip(rates[order, edges], rates, strict=True)]
    )
    layers = [np.where(edges == 0, gains, -np.inf)]
    best_of_first = np.full((size, size + 1), -np.inf)
    while len(layers) < most_bins and layers[-1].max() > -np.inf:
        np.maximum.accumulate(layers[-1][order, edges], axis=1, out=best_of_first[:, 1:])
        layers.append(gains + best_of_first[edges, lower])
    ends = np.array([layer[:, -1] for layer in layers])
    last, start = divmod(int(ends.argmax()), size)
    starts, end = [start], size - 1
    for layer in reversed(layers[:last]):
        may_precede = rates[:, start] < rates[start, end]
        start, end = int(np.where(may_precede, layer[:, start], -np.inf).argmax()), start
        starts.append(start)
    return float(ends.max()), starts[::-1]
