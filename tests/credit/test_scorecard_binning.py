"""A scorecard's bins, against a search of every merging and against counts made by hand."""

import itertools
import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cartera
from cartera.credit.scorecard.merging import best_starts


def information(counts, totals, starts, least_share, signs):
    """None if the merging breaks a rule."""
    goods, bads = np.add.reduceat(counts, starts).T
    steps = np.sign(bads[1:] * goods[:-1] - bads[:-1] * goods[1:])
    if min(*goods, *bads) == 0 or min(goods + bads) / sum(totals) < least_share:
        return None
    if not any((steps == sign).all() for sign in signs):
        return None
    return sum((g - b) * math.log(g / b) for g, b in zip(goods / totals[0], bads / totals[1], strict=True))


@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 5)).filter(any), min_size=1, max_size=7),
    st.integers(2, 5),
    st.sampled_from([0, 0.1, 0.25]),
    st.booleans(),
)
def test_no_allowed_merging_tells_more(pairs, most, share, may_fall):
    counts, signs = np.array(pairs), (1, -1) if may_fall else (1,)
    totals = counts.sum(axis=0) + np.array([3, 1])  # As if four rows were missing.
    every = [[0, *cuts] for k in range(most) for cuts in itertools.combinations(range(1, len(pairs)), k)]
    values = [
        value for each in every if (value := information(counts, totals, each, share, signs)) is not None
    ]
    starts = best_starts(counts, totals, most, share, may_fall=may_fall)
    assert starts in every
    if values:
        assert information(counts, totals, starts, share, signs) == pytest.approx(max(values), abs=1e-12)
    else:
        assert starts == [0]


def card_of(groups, **options):
    """From the goods and bads at each value."""
    rows = [(x, bad) for x, counts in groups.items() for bad in (0, 1) for _ in range(counts[bad])]
    data = pl.DataFrame(rows, schema=["x", "bad"], orient="row", infer_schema_length=None)
    return cartera.run("credit/scorecard", data=data, formula="bad ~ x", folds=0, **options)


def test_missing_is_a_last_bin_free_of_the_constraints():
    x = card_of({1: (50, 10), 2: (28, 10), None: (2, 0)}).variables["x"]
    assert [(each.label, each.rows, each.bads) for each in x.bins] == [
        ("≤ 1", 60, 10),
        ("> 1", 38, 10),
        ("Missing", 2, 0),
    ]
    shares = [(50 / 80, 10 / 20), (28 / 80, 10 / 20), (2.5 / 80, 0.5 / 20)]
    assert [each.woe for each in x.bins] == pytest.approx([math.log(g / b) for g, b in shares])
    assert x.information_value == pytest.approx(sum((g - b) * math.log(g / b) for g, b in shares))


def test_rare_levels_are_pooled_and_bins_go_by_bad_rate():
    groups = {"a": (100, 90), "b": (190, 10), "c": (3, 0), "d": (0, 3), "e": (1, 3)}  # e has exactly 1%.
    bins = card_of(groups, min_bin_share=0).variables["x"].bins
    assert [(each.label, each.rows) for each in bins] == [("b", 200), ("a", 190), ("c, d", 6), ("e", 4)]


def test_prebins_are_order_statistics():
    groups = {value: (10 - value, value) for value in range(1, 10)}
    assert card_of(groups, prebins=3).variables["x"].cuts == [3, 6]
    assert card_of(groups, prebins=9, max_bins=9).variables["x"].cuts == list(range(1, 9))


def test_a_bin_may_hold_exactly_its_least_share():
    assert card_of({0: (2, 5), 1: (80, 13)}, min_bin_share=0.07).variables["x"].cuts == [0]


def test_manual_cuts_are_used_as_given():
    card = card_of({1: (30, 10), 2: (38, 2), 3: (10, 10)}, cuts={"x": [1, 2.5, 7]})
    bins = card.variables["x"].bins
    assert [(each.label, each.rows) for each in bins] == [
        ("≤ 1", 40),
        ("(1, 2.5]", 40),
        ("(2.5, 7]", 20),
        ("> 7", 0),
    ]
    assert (bins[-1].woe, bins[-1].bad_rate) == (0, None)
    assert card.coefficients["x"].estimate == pytest.approx(-1)  # One variable's bins are a saturated model.
    assert "one_class_bin" in [each.code for each in card.warnings]
