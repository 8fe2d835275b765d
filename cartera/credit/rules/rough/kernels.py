"""The compiled search for the rows that match a rule.

`cells` holds distinct rows in lexicographic order, so it is a trie, and `ends[i, c]` is the first row after i
that differs from it before column c. A rule has a code or `ANY` for each column, and then its class.
"""

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.compiled import INTEGER_MATRIX, INTEGERS, MATRIX, Samples, cached_njit

ANY = 0


def block_ends(cells: Integers) -> Integers:
    ends, starts = np.empty_like(cells), np.zeros(len(cells) - 1, dtype=bool)
    for column, codes in enumerate(cells.T):
        limits = np.append(np.flatnonzero(starts) + 1, len(cells))
        ends[:, column] = np.repeat(limits, np.diff(limits, prepend=0))
        starts |= codes[1:] != codes[:-1]
    return ends


@cached_njit()
def _next_match(cells: Integers, ends: Integers, rule: Integers, after: int) -> int:
    """The first row after that one, or the number of rows."""
    row, column = after + 1, 0
    while row < len(cells) and column < cells.shape[1]:
        wanted = rule[column]
        if wanted == ANY or cells[row, column] == wanted:
            column += 1
            continue
        end = high = ends[row, column]
        if cells[row, column] > wanted:
            row = end
        while row < high:
            middle = (row + high) // 2
            if cells[middle, column] < wanted:
                row = middle + 1
            else:
                high = middle
        if row == end:
            column = 0
    return row


@cached_njit()
def count_matches(
    cells: Integers, ends: Integers, classes: Integers, counts: Integers, rules: Integers, out: Integers
) -> None:
    """The rows that each rule matches, or 0 if any is of another class."""
    for number, rule in enumerate(rules):
        total, row = 0, _next_match(cells, ends, rule, -1)
        while row < len(cells) and classes[row] == rule[-1]:
            total += counts[row]
            row = _next_match(cells, ends, rule, row)
        out[number] = total if row == len(cells) else 0


@cached_njit()
def cast_votes(
    cells: Integers,
    ends: Integers,
    rules: Integers,
    counts: Integers,
    first: int,
    votes: Floats,
    chosen: Integers,
) -> None:
    """Add each rule's count to its class. A row keeps the first rule to match it; they count from `first`."""
    for number, rule in enumerate(rules):
        row = _next_match(cells, ends, rule, -1)
        while row < len(cells):
            votes[row, rule[-1]] += counts[number]
            if chosen[row] < 0:
                chosen[row] = first + number
            row = _next_match(cells, ends, rule, row)


SAMPLES: Samples = {
    count_matches: (INTEGER_MATRIX, INTEGER_MATRIX, INTEGERS, INTEGERS, INTEGER_MATRIX, INTEGERS),
    cast_votes: (INTEGER_MATRIX, INTEGER_MATRIX, INTEGER_MATRIX, INTEGERS, 0, MATRIX, INTEGERS),
}
