"""The compiled loops. Arrays of draws have a row for each risk and a column for each scenario."""

import math

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.compiled import INTEGERS, MATRIX, VECTOR, Samples, cached_njit

_MANTISSA_BITS = 52
_BITS_OF_ONE = 1023 << _MANTISSA_BITS


@cached_njit()
def fill_normals(generator: np.random.Generator, out: Floats) -> None:
    """NumPy's own draws, in about half of its time."""
    for index in range(out.size):
        out[index] = generator.standard_normal()


@cached_njit()
def interpolate(latent: Floats, cubics: Floats, origin: int, bits: int, out: Floats) -> Integers:
    """Evaluate each row's table, laid out as `tables.Grid` says. Returns each row's number of NaNs."""
    shift = _MANTISSA_BITS - bits
    mask, unit, last = (1 << shift) - 1, 1.0 / (1 << shift), cubics.shape[1] - 1
    missed, starts = np.zeros(len(latent), np.int64), np.empty(latent.shape[1], np.uint32)
    for row in range(len(latent)):
        values, table, results = latent[row], cubics[row].reshape(-1), out[row]
        # Three loops, not one, so that the compiler turns the first and the last into vector instructions.
        for index in range(values.size):
            place = np.float64(abs(values[index]) + 1.0).view(np.int64) - _BITS_OF_ONE
            cell = int((place >> shift) ^ -np.int64(values[index] < 0))  # Below 0, k becomes -1 - k.
            starts[index] = 4 * min(max(origin + cell, 0), last)
            results[index] = (place & mask) * unit
        for index in range(values.size):
            at, within = np.int64(starts[index]), results[index]
            upper_terms = table[at + 2] + within * table[at + 3]
            results[index] = table[at] + within * (table[at + 1] + within * upper_terms)
        count = 0
        for index in range(values.size):
            count += math.isnan(results[index])
        missed[row] = count
    return missed


@cached_njit()
def climb_steps(draws: Floats, amounts: Floats, above: Floats, guide: Integers) -> None:
    """Replace each tail probability s by the least amount whose `above` is at most s."""
    slots = guide.size - 1
    for index in range(draws.size):
        tail = draws[index]
        slot = min(max(int(tail * slots), 0), slots - 1)
        low, high = guide[slot + 1], guide[slot]
        while low < high:
            middle = (low + high) >> 1
            if above[middle] <= tail:
                high = middle
            else:
                low = middle + 1
        draws[index] = amounts[low]


@cached_njit()
def tally_tail(
    losses: Floats, totals: Floats, weights: Floats, means: Floats, edges: Floats, bins: Floats, sums: Floats
) -> None:
    """Update each bin's weight, least and greatest total (rows of `bins`), and sums about the means.

    The bin below the first edge holds most scenarios, and gets no sums by risk.
    """
    body_weight, body_least, body_greatest = bins[0, 0], bins[1, 0], bins[2, 0]
    for scenario in range(totals.size):
        total, weight = totals[scenario], weights[scenario]
        if total < edges[0]:
            body_weight += weight
            body_least, body_greatest = min(body_least, total), max(body_greatest, total)
            continue
        below, span = 0, edges.size
        while span > 1:
            half = span >> 1
            below += half * (edges[below + half] <= total)
            span -= half
        place = below + 1
        bins[0, place] += weight
        bins[1, place], bins[2, place] = min(bins[1, place], total), max(bins[2, place], total)
        for risk in range(means.size):
            sums[place, risk] += weight * (losses[risk, scenario] - means[risk])
    bins[0, 0], bins[1, 0], bins[2, 0] = body_weight, body_least, body_greatest


@cached_njit()
def tally_whole(
    totals: Floats, weights: Floats, mean: float, capital: float, start: float, step: float, histogram: Floats
) -> tuple[float, float]:
    """Add to the histogram. Returns the squares about the mean and the weight beyond the capital."""
    squares = beyond = 0.0
    last, per_step = histogram.size - 1.0, 1 / step
    for scenario in range(totals.size):
        total, weight = totals[scenario], weights[scenario]
        squares += weight * (total - mean) ** 2
        beyond += weight * (total - mean > capital)
        place = (total - start) * per_step
        histogram[math.ceil(min(place, last)) if place > 0 else 0] += weight
    return squares, beyond


SAMPLES: Samples = {
    fill_normals: (np.random.default_rng(0), VECTOR),
    interpolate: (MATRIX, np.empty((1, 1, 1)), 0, 0, MATRIX),
    climb_steps: (VECTOR, VECTOR, VECTOR, INTEGERS),
    tally_tail: (MATRIX, VECTOR, VECTOR, VECTOR, VECTOR, MATRIX, MATRIX),
    tally_whole: (VECTOR, VECTOR, 0.0, 0.0, 0.0, 0.0, VECTOR),
}
