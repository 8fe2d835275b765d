import itertools
import json

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import cartera
from cartera.core.context import Context
from cartera.core.tables import Table
from cartera.pricing.group_health import calculation, minimum_bias
from cartera.pricing.group_health.design import combinations
from cartera.pricing.group_health.result import GroupHealthFit
from tests.pricing.group_health import paper

WEIGHTS = {
    "zero_bias": lambda y, c, f, additive: y if additive else y / f,
    "poisson": lambda y, c, f, additive: y / f,
    "minimum_chi_square": lambda y, c, f, additive: y * (c + f) / f**2,
    "modified_chi_square": lambda y, c, f, additive: y / c,
    "least_squares": lambda y, c, f, additive: y,
    "normal": lambda y, c, f, additive: y**2,
    "exponential": lambda y, c, f, additive: 1 / f**2,
    "gamma": lambda y, c, f, additive: y / f**2,
    "inverse_gaussian": lambda y, c, f, additive: y / f**3,
}
# Exactly multiplicative: a claim costs 100, twice that in zone b and three times for men.
# The frequency is 0.1, and half of that for men.
SQUARE = {
    "zone": ["a", "a", "b", "b"],
    "sex": ["f", "m", "f", "m"],
    "claims": [40, 50, 60, 30],
    "amount": [4000, 15000, 12000, 18000],
    "years": [400, 1000, 600, 600],
}
CENSUS = {"columns": {"zone": ["b", "a"], "sex": ["m", "f"], "members": [10, 30]}}


def run(data, **request):
    return cartera.run("pricing/group-health", data=data, **request)


def square(columns=None, **request):
    request = {"factors": ["zone", "sex"], "exposure": "years"} | request
    return run({"columns": SQUARE | (columns or {})}, **request)


def book(seed, noise=0.1):
    """Cells in the order of their levels, and their dummies."""
    random = np.random.default_rng(seed)
    levels = np.array(list(itertools.product(range(4), range(3), range(2))))
    claims = random.integers(1, 200, len(levels))
    costs = (900 + levels @ [150, 200, -100]) * random.lognormal(0, noise, len(levels))
    columns = dict(zip("abc", levels.T, strict=True))
    columns |= {"claims": claims, "amount": claims * costs, "years": random.uniform(500, 2000, len(levels))}
    dummies = [column == level for column in levels.T for level in range(1, column.max() + 1)]
    return pl.DataFrame(columns), claims, costs, np.column_stack([np.ones(len(levels)), *dummies])


def figures(result, name="severity"):
    return np.array([getattr(cell, name) for cell in result.cells])


def warned(result):
    return {notice.code for notice in result.warnings}


def predict(model, **columns):
    return cartera.run("models/predict", model=model, data={"columns": columns}).predictions


def test_table_4_of_the_paper():
    rows = [(age, "male", *men) for age, _, _, *men in paper.BY_AGE]
    rows += [(age, "female", claims - men, amount - paid) for age, claims, amount, men, paid in paper.BY_AGE]
    data = pl.DataFrame(rows, schema=["age", "sex", "claims", "amount"], orient="row")
    result = run(data, factors=["age", "sex"], base_levels={"age": 70, "sex": "male"}, compare=True)
    for method, printed in zip(paper.METHODS, np.transpose(paper.TABLE_4), strict=True):
        fit = result.comparison[method]
        ours = [fit.base / 1000, *list(fit.effects["age"].values())[:-1], fit.effects["sex"]["female"]]
        assert ours == pytest.approx(printed, rel=3e-4)
    assert result.severity.chi_square == pytest.approx(2_921_400, rel=1e-3)
    assert result.comparison["lognormal"].base == pytest.approx(48310.2438, rel=1e-7)  # R's lm.
    for level in result.severity.relativities["age"].values():
        assert level.fitted == pytest.approx(level.observed, rel=1e-10)


@pytest.mark.filterwarnings("ignore:The .* link function does not respect")
@pytest.mark.parametrize("structure", ["multiplicative", "additive"])
@pytest.mark.parametrize(
    ("method", "family", "power"),
    [
        ("poisson", "Poisson", 1),
        ("gamma", "Gamma", 1),
        ("exponential", "Gamma", 0),
        ("inverse_gaussian", "InverseGaussian", 1),
        ("least_squares", "Gaussian", 1),
        ("normal", "Gaussian", 2),
    ],
)
def test_methods_are_the_glms_of_statsmodels(structure, method, family, power):
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    data, claims, costs, dummies = book(1)
    link = families.links.Identity() if structure == "additive" else families.links.Log()
    glm = GLM(costs, dummies, getattr(families, family)(link), var_weights=claims**power)
    expected = glm.fit(tol=1e-11, tol_criterion="params").mu
    result = run(data, factors=list("abc"), method=method, structure=structure)
    assert figures(result) == pytest.approx(expected, rel=1e-8)


def test_frequency_is_a_poisson_glm_that_counts_cells_without_claims():
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    data, claims, costs, dummies = book(2)
    claims[[3, 10]] = 0
    result = run(
        data.with_columns(claims=claims, amount=claims * costs), factors=list("abc"), exposure="years"
    )
    glm = GLM(claims, dummies, families.Poisson(), exposure=data["years"].to_numpy()).fit(tol=1e-12)
    assert figures(result, "frequency") == pytest.approx(np.exp(dummies @ glm.params), rel=1e-9)
    assert result.frequency.relativities["a"]["2"].relativity == pytest.approx(
        np.exp(glm.params[2]), rel=1e-9
    )
    assert result.cells[3].observed_severity is None
    assert result.cells[3].pure_premium > 0


@pytest.mark.parametrize("structure", ["multiplicative", "additive"])
@pytest.mark.parametrize("method", ["minimum_chi_square", "modified_chi_square"])
def test_chi_squares_agree_with_a_general_minimiser(structure, method):
    data, claims, costs, dummies = book(3)

    def fitted(b):
        return 1000 * (1 + dummies @ b if structure == "additive" else np.exp(dummies @ b))

    def residuals(b):
        return (costs - fitted(b)) * np.sqrt(
            claims / (fitted(b) if method == "minimum_chi_square" else costs)
        )

    best = optimize.least_squares(residuals, np.zeros(7), "3-point", xtol=1e-14, ftol=1e-14, gtol=1e-14)
    result = run(data, factors=list("abc"), method=method, structure=structure)
    assert figures(result) == pytest.approx(fitted(best.x), rel=1e-7)


@given(
    st.integers(0, 10**6), st.sampled_from(list(WEIGHTS)), st.booleans(), st.sampled_from([1e-120, 1, 1e120])
)
def test_noisy_cells_solve_their_equations_in_any_unit(seed, method, additive, unit):
    # Noise would send the plain regressions below 0.
    additive &= method in ("poisson", "minimum_chi_square", "exponential", "gamma", "inverse_gaussian")
    data, claims, costs, dummies = book(seed, noise=1.2)
    structure = "additive" if additive else "multiplicative"
    result = run(
        data.with_columns(pl.col("amount") * unit), factors=list("abc"), method=method, structure=structure
    )
    fitted = figures(result) / unit
    weights = WEIGHTS[method](claims, costs, fitted, additive) * (1 if additive else fitted)
    assert result.severity.converged
    assert (weights * fitted) @ dummies == pytest.approx((weights * costs) @ dummies, rel=1e-8)


@pytest.mark.parametrize("structure", ["multiplicative", "additive"])
def test_balancing_scales_every_cost_and_reports_the_earlier_ratio(structure):
    data, claims, costs, _ = book(4, noise=0.3)
    request = {"factors": list("abc"), "method": "modified_chi_square", "structure": structure}
    plain, balanced = run(data, **request), run(data, **request, balance=True, compare=True)
    ratio, fitted = claims @ figures(plain) / (claims @ costs), figures(balanced)
    assert fitted == pytest.approx(figures(plain) / ratio)
    assert balanced.severity.balance_ratio == pytest.approx(ratio)
    assert balanced.severity.chi_square == pytest.approx(claims @ ((costs - fitted) ** 2 / fitted))
    assert balanced.severity.absolute_difference == pytest.approx(
        claims @ abs(costs - fitted) / (claims @ costs)
    )
    assert balanced.comparison["modified_chi_square"].base == plain.severity.base
    assert ("lognormal" in balanced.comparison) == (structure == "multiplicative")
    assert warned(plain) - warned(balanced) == {"unbalanced"}


def test_rows_are_banded_and_added_up_before_the_fit():
    rows = {"age": [17.9, 5, 18, 99, None], "claims": [1, 3, 0, 2, 9], "amount": [10, 70, 0, 100, 9]}
    result = run({"columns": rows}, factors=["age"], bands={"age": [0, 2.5, 18]}, method="lognormal")
    assert [cell.levels for cell in result.cells] == [{"age": "2.5"}, {"age": "18"}]
    assert figures(result) == pytest.approx([20, 50])
    assert warned(result) == {"rows_dropped", "empty_band", "few_claims"}
    assert predict(result, age=[200]) == [
        {"frequency": None, "severity": pytest.approx(50), "pure_premium": None}
    ]
    with pytest.raises(cartera.InputError, match="in a band that the tariff was fitted on"):
        predict(result, age=[1])


@pytest.mark.parametrize(
    ("zones", "bases", "base"),
    [
        (["10", "10", "5", "5"], {}, "5"),
        ([10.0, 10.0, 5.5, 5.5], {}, "5.5"),
        ([5.5, 5.5, 10.0, 10.0], {"zone": 10}, "10"),
        ([5, 5, 10, 10], {"zone": 10.0}, "10"),
        ([False, False, True, True], {"zone": True}, "true"),
    ],
)
def test_levels_are_keyed_as_text(zones, bases, base):
    result = square({"zone": zones}, base_levels=bases)
    assert result.base_levels == {"zone": base, "sex": "f"}
    assert result.severity.base == pytest.approx(200)


def test_many_factors_do_not_overflow_the_key_of_a_cell():
    rows, cells = combinations([np.array([1, 0, 1])] + [np.array([255, 255, 255])] * 12)
    assert (len(rows), cells.tolist()) == (2, [1, 0, 1])


def test_a_quote_by_hand():
    own = {
        "amount": 5000,
        "member_years": 100,
        "trend_years": 1,
        "claims": 25,
        "full_credibility_claims": 400,
    }
    loadings = {"expense_per_member": 2, "commission_rate": 0.1, "expense_rate": 0.06, "profit_rate": 0.04}
    quote = square(census=CENSUS, experience=own, trend_rate=0.1, trend_years=2, **loadings).quote
    # The pure premiums are 30 and 10, so 600 in all. 1094.5 = 2200 / 4 + 726 × 3 / 4.
    assert (quote.members, quote.credibility) == (40, 0.25)
    assert (quote.manual_cost, quote.experience_cost, quote.expected_cost) == pytest.approx(
        (726, 2200, 1094.5)
    )
    assert (quote.premium, quote.premium_per_member) == pytest.approx((1468.125, 36.703125))
    assert quote.loss_ratio == pytest.approx(1094.5 / 1468.125)
    assert [row.rate for row in quote.rows] == pytest.approx([70.90625, 25.30208333333])


def test_a_census_without_a_head_count_has_one_member_a_row():
    result = square(census={"rows": [{"zone": "b", "sex": "m", "Head count": 9}]})
    assert (result.quote.premium, result.quote.experience_cost) == (pytest.approx(30), None)
    assert warned(result) == {"members_assumed"}


def test_an_observed_frequency_of_zero_still_shares_out_the_premium():
    result = square(
        {"claims": [40, 50, 60, 0], "amount": [4000, 15000, 12000, 0]},
        frequency_model="observed",
        census={"rows": [{"zone": "b", "sex": "m", "members": 4}]},
        experience={"amount": 100, "member_years": 10, "credibility": 0.5},
    )
    assert figures(result, "frequency") == pytest.approx([0.1, 0.05, 0.1, 0])
    assert (result.frequency, result.quote.rows[0].rate, warned(result)) == (None, 5, {"zero_frequency"})


@pytest.mark.parametrize("frequency_model", ["factors", "observed"])
def test_the_stored_model_predicts_untrended(frequency_model):
    fit = square(frequency_model=frequency_model, census=CENSUS, trend_rate=0.5, trend_years=1)
    fit = GroupHealthFit.model_validate(json.loads(fit.model_dump_json()))
    batch = predict(fit, zone=["b", "a"], sex=["m", "f"])
    assert batch[0] == pytest.approx({"frequency": 0.05, "severity": 600, "pure_premium": 30})
    assert batch[1:] == predict(fit, zone=["a"], sex=["f"])
    table = Table.model_validate(CENSUS)
    assert fit.stored_model.columns_used() == ["zone", "sex"]
    assert fit.stored_model.expected_value(table, Context()) == pytest.approx([30, 10])
    assert square(exposure=None).stored_model.expected_value(table, Context()) == pytest.approx([600, 100])


def test_a_method_that_prices_below_zero_is_null_in_the_comparison():
    costs = {"claims": [50] * 4, "amount": [50, 50, 50, 50_000]}
    result = square(costs, structure="additive", method="poisson", compare=True)
    assert result.comparison["zero_bias"] is None
    assert result.comparison["minimum_chi_square"].converged
    assert "method_failed" in warned(result)


def test_a_census_cell_outside_the_data_must_have_a_price():
    data = {"columns": {name: cells[:3] for name, cells in SQUARE.items()} | {"amount": [4000, 500, 600]}}
    request = {"factors": ["zone", "sex"], "exposure": "years", "census": CENSUS}
    with pytest.raises(cartera.InputError, match=r"census: Row 1 .* not positive"):
        run(data, **request, structure="additive")
    with pytest.raises(cartera.InputError, match=r"census: Row 1 .* no exposure"):
        run(data, **request, frequency_model="observed")
    for fields in ({"structure": "additive"}, {"frequency_model": "observed"}):
        model = run(data, **request | fields | {"census": None}).stored_model
        assert np.isnan(model.expected_value(Table.model_validate(CENSUS), Context())).tolist() == [
            True,
            False,
        ]


def test_the_model_states_the_values_that_it_takes():
    model = square(
        {"age now": [5, 5, 30, 30]}, factors=["age now", "sex"], bands={"age now": [0, 18]}
    ).stored_model
    age, sex = model.encodings_used()[0].factors
    assert age.read(Table.model_validate({"columns": {"age now": [17.9, 18, 120]}})).tolist() == [0, 1, 1]
    assert sex.levels == ["f", "m"]


def test_what_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(minimum_bias, "MOST_STEPS", 1)
    monkeypatch.setattr(calculation, "MOST_CELLS_LISTED", 5)
    result = run(book(5)[0], factors=list("abc"), trend_rate=0.1)
    assert (result.severity.converged, len(result.cells), result.cell_count) == (False, 5, 24)
    assert warned(result) == {"not_converged", "cells_truncated", "unused_fields"}


OWN = {"amount": 1, "member_years": 1}


@pytest.mark.parametrize(
    ("columns", "fields", "pointer", "words"),
    [
        ({"amount": [1, -1, 1, 1]}, {}, "/amount", "row 2"),
        ({"claims": [None, 1, 0, 1]}, {}, "/amount", "row 3.*no claims"),
        ({"claims": [None] * 4}, {}, "/data", "Every row"),
        ({"amount": [1, 0, 1, 1]}, {}, "/amount", "'a'.*'m' has claims but no amount"),
        ({"years": [1, 0, 1, 1]}, {}, "/exposure", "claims but no exposure"),
        ({"claims": [1, 1, 0, 0], "amount": [1, 1, 0, 0]}, {}, "/factors/0", "level 'b'.*bands"),
        ({"claims": [1, 0, 0, 1], "amount": [1, 0, 0, 1]}, {}, "/factors/1", "aliased"),
        ({"town": ["x", "x", "y", "y"]}, {"factors": ["zone", "town", "sex"]}, "/factors/1", "aliased"),
        ({"zone": [1, 1, 7, 7]}, {"bands": {"zone": [2, 5]}}, "/factors/0", "first edge"),
        ({}, {"bands": {"zone": [2, 2]}}, "/bands/zone", "rising"),
        ({}, {"bands": {"zon": [2]}}, "/bands/zon", "Did you mean"),
        ({}, {"base_levels": {"zone": "c"}}, "/base_levels/zone", "not a level"),
        ({}, {"method": "lognormal", "structure": "additive"}, "/method", "multiplicative"),
        ({"amount": [1, 1, 1, 1e6]}, {"structure": "additive"}, "/structure", "0 or less"),
        ({}, {"census": CENSUS, "exposure": None}, "/exposure", "needs exposure"),
        ({}, {"census": {"rows": [{"zone": "c", "sex": "f"}]}}, "/census", "'c'"),
        ({}, {"census": {"rows": [{"zone": "a", "sex": "f", "members": 0}]}}, "/census", "no members"),
        (
            {},
            {"commission_rate": 0.7, "expense_rate": 0.2, "profit_rate": 0.1},
            "/commission_rate",
            "nothing",
        ),
        ({}, {"trend_rate": -1}, "/trend_rate", "-1"),
        ({}, {"experience": OWN | {"credibility": 1}}, "/census", "census"),
        ({}, {"experience": OWN | {"credibility": 1, "claims": 1}}, "/experience/credibility", "exactly one"),
        ({}, {"experience": OWN | {"claims": 1}}, "/experience/full_credibility_claims", "both"),
    ],
)
def test_refusals(columns, fields, pointer, words):
    with pytest.raises(cartera.InputError, match=words) as refusal:
        square(columns, **fields)
    assert refusal.value.errors[0].pointer == pointer
