"""Requests that the life tests share, and a valuation that follows one death at a time."""

import math

import numpy as np
import pytest

import cartera
from cartera.core.errors import InputError

ULTIMATE = {"name": "standard_ultimate"}
SHORT_Q = [0.05, 0.1, 0.02, 0.2, 0.3, 0.25, 0.6, 1]
SHORT = {"start_age": 60, "q": SHORT_Q}
OPEN = {"start_age": 60, "q": SHORT_Q[:5]}
WHOLE_LIFE = {"mortality": ULTIMATE, "age": 65, "interest_rate": 0.05, "benefits": [{"type": "death"}]}


def value(**changes):
    return cartera.run("life/value", **WHOLE_LIFE | changes)


def codes(result):
    return [notice.code for notice in result.warnings]


def refusal(work, *arguments, **changes):
    """The field and the message, as one text."""
    with pytest.raises(InputError) as caught:
        work(*arguments, **changes)
    path, detail = caught.value.errors[0]
    return f"{'/'.join(map(str, path))}: {detail}"


def deaths(age, steps=48):
    """Times of death on SHORT, in the middle of equal steps, and their probabilities."""
    edges = np.arange(math.ceil(68 - age) * steps + 1) / steps
    alive = np.interp(age + edges, np.arange(60, 69), np.cumprod([1, *(1 - np.array(SHORT_Q))]))
    return edges[1:] - 0.5 / steps, -np.diff(alive) / alive[0]


def discount(spot_rates):
    logs = [0, *(-year * math.log(1 + rate) for year, rate in enumerate(spot_rates, 1))]
    years, logs = [*range(len(logs)), len(spot_rates) + 100], [*logs, logs[-1] + 100 * (logs[-1] - logs[-2])]
    return lambda times: np.exp(np.interp(times, years, logs))


def present_values(benefits, times, v, since=0):
    """For each time of death: what a reserve at `since` must pay for, discounted to then."""
    total = np.zeros_like(times)
    for each in benefits:
        amount, start, parts = each.get("amount", 1), each.get("deferral", 0), each.get("frequency", 1)
        term, growth = each.get("term") or 20, 1 + each.get("growth", 0)
        if each["type"] == "survival":
            total += amount * v(term) * (times > term) * (term >= since)
        elif each["type"] == "death":
            paid = times if parts == "continuous" else np.ceil(times * parts) / parts
            covered = (times > start) & (times < start + term)
            total += amount * growth ** np.floor(times - start) * v(paid) * covered
        else:
            for period in range(max(since - start, 0) * parts, term * parts):
                due = start + (period + (each.get("timing") == "arrears")) / parts
                is_certain = period < each.get("guaranteed_years", 0) * parts
                instalment = amount / parts * growth ** (period // parts)
                total += instalment * v(due) * (times > (start if is_certain else due))
    return total / v(since)
