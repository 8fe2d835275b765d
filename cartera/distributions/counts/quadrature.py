"""Many one-dimensional integrals, sums and roots at once, in logarithms and in bounded memory.

The integrands of the count laws are analytic and vanish at both ends, so the trapezoid rule converges
geometrically. Steps are chosen for an error below rounding, which keeps the results smooth in the parameters.
"""

from collections.abc import Callable, Iterator

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.errors import LimitError, NumericalError
from cartera.distributions.counts.kernels import Numbers, Values
from cartera.distributions.counts.limits import MOST_TERMS, MOST_TERMS_PER_POINT

NEGLIGIBLE = 40.0
"""Terms this far below the largest, in logarithms, are left out."""
CHUNK = 2**14
"""How many terms are held at once: few enough to stay in the processor's cache."""

_RUNGS = 1.4 ** np.arange(4)
_MOST_ITERATIONS = 200


def step_for(curvature: Numbers) -> Floats:
    """A step that integrates exp(curvature·x - e^x), and anything no sharper, to 1e-15."""
    return 1 / np.sqrt(18 + 2 * np.asarray(curvature))


def check_terms(terms: float, most: int = MOST_TERMS) -> None:
    if not terms <= most:
        raise LimitError(
            f"These probabilities need more than the limit of {most:,} terms. "
            "Use fewer distinct counts and exposures, or a law with a closed form."
        )


def log_row_sums(logs: Values, factor: Numbers = 1.0) -> Values:
    """ln(factor·Σ e^logs) along each row, without the overhead of SciPy's `logsumexp`."""
    peak = logs.real.max(axis=1)
    peak[peak == -np.inf] = 0.0
    return peak + np.log(np.exp(logs - peak[:, None]).sum(axis=1) * factor)


def log_trapezoid(
    log_integrand: Callable[[Integers, Floats], Values],
    low: Floats,
    high: Floats,
    step: Floats,
    *,
    cost: int = 1,
) -> Values:
    """For each row, ln(step·Σ integrand) over low, low + step, … as far as `high`.

    `log_integrand` gets a column of row numbers and a line of nodes for each. `cost` weighs its terms
    against the limit on work.
    """
    order, parts = [], []
    for rows, _, logs in _evaluate(log_integrand, low, high, step, cost):
        order.append(rows)
        parts.append(log_row_sums(logs, step[rows]))
    if not parts:
        return log_integrand(np.empty((0, 1), dtype=np.int64), np.empty((0, 1)))[:, 0]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)[np.argsort(np.concatenate(order))]


def narrow(
    log_integrand: Callable[[Integers, Floats], Values],
    low: Floats,
    high: Floats,
    stride: Floats,
    *,
    cost: int = 1,
) -> tuple[Floats, Floats]:
    """Move both ends in, by whole strides, to where the integrand counts. It may have several peaks."""
    new_low, new_high = low.copy(), high.copy()
    for rows, nodes, logs in _evaluate(log_integrand, low, high, stride, cost):
        counting = ~(logs.real < logs.real.max(axis=1, keepdims=True) - NEGLIGIBLE)
        new_low[rows] = np.where(counting, nodes, np.inf).min(axis=1) - stride[rows]
        new_high[rows] = np.where(counting, nodes, -np.inf).max(axis=1) + stride[rows]
    return np.maximum(low, new_low), np.minimum(high, new_high)


def _evaluate(
    log_integrand: Callable[[Integers, Floats], Values], low: Floats, high: Floats, step: Floats, cost: int
) -> Iterator[tuple[Integers, Floats, Values]]:
    last = np.ceil((high - low) / step)
    check_terms(cost * (last.sum() + last.size))
    check_terms(last.max(initial=0), MOST_TERMS_PER_POINT)
    for rows in _blocks(last + 1):
        column = rows[:, None]
        places = np.arange(last[rows].max() + 1)
        nodes = low[column] + step[column] * np.minimum(places, last[column])
        logs = log_integrand(column, nodes)
        logs[places > last[column]] = -np.inf
        yield rows, nodes, logs


def _blocks(lengths: Floats) -> Iterator[Integers]:
    """Rows of like length, so that no row pays for a much longer one."""
    if 0 < lengths.size * lengths.max(initial=0) <= CHUNK:
        yield np.arange(lengths.size)
        return
    order = np.argsort(-lengths, kind="stable")
    start = 0
    while start < order.size:
        end = start + max(1, int(CHUNK // lengths[order[start]]))
        yield order[start:end]
        start = end


def log_concave_integral(
    log_integrand: Callable[[Integers, Floats], Floats], step: Floats, *, cost: int = 1
) -> Floats:
    """`log_trapezoid` over all multiples of `step`, for an integrand with one peak, near 0."""
    reach = np.zeros((2, step.size))
    for start in range(0, step.size, CHUNK // 8):
        rows = np.arange(start, min(start + CHUNK // 8, step.size))
        centre = log_integrand(rows[:, None], np.zeros((rows.size, 1)))
        # At such a depth rounding hides the shape of the peak, and its height alone is right to 1e-12.
        shaped = np.abs(centre[:, 0]) < 1e14
        for side, sign in enumerate((-1, 1)):
            reach[side, rows[shaped]] = _reach(
                log_integrand, rows[shaped], sign * step, centre[shaped] - NEGLIGIBLE
            )
    return log_trapezoid(log_integrand, -reach[0] * step, reach[1] * step, step, cost=cost)


def _reach(
    log_integrand: Callable[[Integers, Floats], Floats], rows: Integers, step: Floats, floor: Floats
) -> Floats:
    """How many steps it takes each row to fall below its floor."""
    reach = np.empty(rows.size)
    rising = np.arange(rows.size)
    rungs = np.ceil(14 * _RUNGS)
    while rising.size:
        check_terms(rungs[0], MOST_TERMS_PER_POINT)
        column = rows[rising, None]
        fallen = log_integrand(column, step[column] * rungs) < floor[rising]
        reach[rising] = rungs[fallen.argmax(axis=1)]
        rising = rising[~fallen.any(axis=1)]
        rungs = np.ceil(rungs[-1] * 1.4 * _RUNGS)
    return reach


def solve_increasing(
    function: Callable[[Integers, Floats], tuple[Floats, Floats]],
    start: Floats,
    low: Numbers,
    high: Numbers,
    *,
    tolerance: float = 1e-9,
) -> Floats:
    """The root of each row's increasing function, by Newton steps kept inside a shrinking bracket.

    `function` gets row numbers and a point for each, and gives values and slopes. A row stops after a step
    below `tolerance`, which leaves an error near its square.
    """
    roots = np.clip(start, low, high)
    rows, points = np.arange(roots.size), roots.copy()
    below, above = np.broadcast_to(low, roots.shape), np.broadcast_to(high, roots.shape)
    earlier = previous = np.full(roots.shape, np.inf)
    for _ in range(_MOST_ITERATIONS):
        values, slopes = function(rows, points)
        below, above = np.where(values < 0, points, below), np.where(values > 0, points, above)
        newton = points - values / slopes
        sound = (newton >= below) & (newton <= above) & (np.abs(newton - points) <= earlier / 2)
        roots[rows] = moved = np.where(sound, newton, (below + above) / 2)
        change = np.abs(moved - points)
        going = change > np.where(sound, tolerance, 0.0) + 4e-16 * np.abs(moved)
        if not going.any():
            return roots
        rows, points, below, above = rows[going], moved[going], below[going], above[going]
        earlier, previous = previous[going], change[going]
    raise NumericalError("A claim-count law could not be computed at parameters this extreme.")


def first_beyond(drop: Callable[[Floats], Floats], depth: float) -> tuple[float, float]:
    """Points just past where `drop`, which rises on both sides of 0, reaches `depth`; else infinite."""
    distances = np.append(np.geomspace(1e-30, 1e20, 3000), np.inf)
    left, right = (np.append(drop(sign * distances[:-1]) >= depth, True).argmax() for sign in (-1, 1))
    return -float(distances[left]), float(distances[right])
