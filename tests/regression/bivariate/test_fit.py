import json

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats

import cartera
from cartera.core.context import Context
from cartera.core.parts import Spread, pack, unpack
from cartera.regression.bivariate import model as stored
from cartera.regression.bivariate.fit import BIVARIATE_COUNT
from cartera.regression.bivariate.result import BivariateFit
from cartera.regression.bivariate.sample import read_pairs

FORMULAS = {"formula_1": "a ~ x", "formula_2": "b ~ x", "exposure": "years"}
MODELS = ["independent", "bivariate_poisson", "zero_inflated", "mixture"]


def simulate(rows=1500, seed=1):
    rng = np.random.default_rng(seed)
    x, years = rng.integers(0, 3, rows).astype(float), rng.choice([0.5, 1], rows)
    risk = years * np.where(rng.random(rows) < special.expit(x - 1.5), 3, 0.4)
    common = rng.poisson(0.3 * risk)
    a, b = (
        rng.poisson(risk * np.exp(level + slope * x)) + common for level, slope in [(-0.5, 0.2), (0, -0.3)]
    )
    return pl.DataFrame({"a": a, "b": b, "x": x, "years": years, "fleet": rng.integers(0, 12, rows)})


DATA = simulate()
CELLS = DATA.group_by("a", "b", "x", "years", maintain_order=True).len()


def fit(data=DATA, **fields):
    return cartera.run("regression/bivariate-count", data=data, **FORMULAS | {"starts": 3} | fields)


def codes(result):
    return [warning.code for warning in result.warnings]


def column(result, figure):
    parts = [getattr(own, name) for own in result.components for name in ("count_1", "count_2", "common")]
    parts += [own.mixing for own in result.components] + [result.zero]
    tables = [part.coefficients for part in parts if part and part.coefficients]
    return np.array([getattr(row, figure) for table in tables for row in table.values()], dtype=float)


def log_probabilities(model, values, data):
    a, b, x, years = (data[name].to_numpy() for name in ("a", "b", "x", "years"))

    def chance(own):
        n3, pmf = np.arange(12)[:, None], stats.poisson.pmf
        first, second, common = years * np.exp([own[0] + own[1] * x, own[2] + own[3] * x, own[4] + 0 * x])
        return np.sum(pmf(a - n3, first) * pmf(b - n3, second) * pmf(n3, common), axis=0)

    if model == "bivariate_poisson":
        return np.log(chance(values))
    other, share = chance(values[5:]) if model == "mixture" else a + b == 0, special.expit(values[-1])
    return np.log((1 - share) * chance(values) + share * other)


def slopes(function, point, step=1e-4):
    moves = step * np.eye(len(point))
    return np.array([function(point + move) - function(point - move) for move in moves]) / (2 * step)


@pytest.mark.parametrize("model", MODELS[1:])
def test_fit_and_all_three_covariances_match_a_direct_maximisation(model):
    def height(values):
        return CELLS["len"].to_numpy() @ log_probabilities(model, values, CELLS)

    result = fit(model=model)
    point = column(result, "estimate")
    assert result.converged
    assert result.log_likelihood == pytest.approx(height(point), abs=1e-8)
    assert result.bic == pytest.approx(len(point) * np.log(1500) - 2 * height(point))
    direct = optimize.minimize(lambda values: -height(values), point + 0.05, tol=1e-3)
    assert point == pytest.approx(direct.x, abs=1e-3)

    inverse = np.linalg.inv(-slopes(lambda at: slopes(height, at), point))
    scores = slopes(lambda at: log_probabilities(model, at, DATA), point).T
    fleets = np.eye(12)[DATA["fleet"]].T @ scores
    expected = {
        "hessian": inverse,
        "robust": inverse @ scores.T @ scores @ inverse,
        "cluster": inverse @ fleets.T @ fleets @ inverse * 12 / 11,
    }
    for kind, covariance in expected.items():
        found = fit(model=model, covariance=kind, cluster="fleet" if kind == "cluster" else None)
        assert column(found, "std_error") == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)


def test_independent_is_two_poisson_regressions():
    design, years = sm.add_constant(DATA["x"].to_numpy()), DATA["years"].to_numpy()
    glms = [
        sm.GLM(DATA[y].to_numpy(), design, sm.families.Poisson(), exposure=years).fit(tol=1e-12) for y in "ab"
    ]
    result = fit(model="independent", claim_costs=[100, 10], variance_loading=0.5)
    assert result.log_likelihood == pytest.approx(sum(glm.llf for glm in glms), abs=1e-8)
    assert column(result, "estimate") == pytest.approx(np.ravel([glm.params for glm in glms]), rel=1e-8)
    assert column(result, "std_error") == pytest.approx(np.ravel([glm.bse for glm in glms]), rel=1e-6)
    a, b = DATA["a"].sum(), DATA["b"].sum()
    assert result.portfolio.loaded_premium == pytest.approx(100 * a + 10 * b + 0.5 * (1e4 * a + 100 * b))
    assert result.frequencies.observed[5][0] == DATA.filter(pl.col("a") >= 5, b=0).height
    assert np.sum(result.frequencies.expected) == pytest.approx(1500, rel=1e-12)


def test_comparison_agrees_with_the_single_fits():
    compared = fit(compare=True)
    assert list(compared.comparison) == MODELS
    for model, score in compared.comparison.items():
        assert score.aic == pytest.approx(fit(model=model).aic, abs=1e-6)
    assert [chart.name for chart in BIVARIATE_COUNT.charts(compared)][:3] == [
        "joint_counts",
        "comparison",
        "coefficients_count_1",
    ]


@pytest.mark.parametrize("model", MODELS)
def test_units_order_and_weights_change_nothing(model):
    request = {"model": model, "covariance": "robust"}
    plain = fit(**request, predict_rows=[{"x": 1.5, "years": 2}])
    changed = CELLS.reverse().with_columns(pl.col("x") * 1e6, pl.col("years") * 365)
    other = fit(changed, **request, weights="len", predict_rows=[{"x": 1.5e6, "years": 730}])
    assert other.bic == pytest.approx(plain.bic, abs=1e-7)
    for figure in ("mean_1", "mean_2", "covariance", "probability_no_claim"):
        assert other.predictions[0][figure] == pytest.approx(plain.predictions[0][figure], rel=1e-7)
    assert other.components[-1].count_1.coefficients["x"].z == pytest.approx(
        plain.components[-1].count_1.coefficients["x"].z, rel=1e-6
    )


def test_random_starts_do_not_depend_on_the_order_of_the_rows():
    def whitened(data):
        request = BIVARIATE_COUNT.parse(FORMULAS | {"data": data})
        return read_pairs(request, request.data, Context()).policies.designs["count_1"]

    rising = CELLS.sort("x")
    assert whitened(rising) == pytest.approx(whitened(rising.reverse())[::-1])


def opposed(rows=3000):
    rng = np.random.default_rng(2)
    kind = rng.random(rows) < 0.3
    a, b = rng.poisson(np.where(kind, 4, 0.3)), rng.poisson(np.where(kind, 0.3, 1.5))
    return pl.DataFrame({"a": a, "b": b, "x": rng.integers(0, 2, rows), "years": np.ones(rows)})


def test_negative_correlation_is_a_boundary_of_one_component_and_is_found_by_two():
    single = fit(opposed(), predict_rows=[{"x": 1}])
    assert single.components[0].common.model_dump() == {"coefficients": None, "at_boundary": True}
    assert single.log_likelihood == pytest.approx(single.comparison["independent"].log_likelihood, abs=1e-9)
    assert (single.parameter_count, single.predictions[0]["covariance"]) == (5, 0)
    assert codes(single) == ["boundary_optimum"]

    mixture = fit(opposed(), model="mixture", predict_rows=[{"x": 1}])
    assert [own.share for own in mixture.components] == pytest.approx([0.7, 0.3], abs=0.03)
    assert mixture.predictions[0]["covariance"] == pytest.approx(0.21 * 3.7 * -1.2, rel=0.1)


def test_too_few_zeros_leave_no_inflation():
    data = DATA.filter(pl.col("a") + pl.col("b") > 0)
    result = fit(data, model="zero_inflated", predict_rows=[{"x": 0, "a": 0, "b": 0}])
    assert result.zero.at_boundary
    assert result.log_likelihood == pytest.approx(fit(data).log_likelihood, abs=1e-7)
    assert result.predictions[0]["component_probabilities"] == [1, 0]


def test_a_count_within_the_other_has_no_rate_of_its_own():
    result = fit(DATA.with_columns(b=pl.col("a") + pl.col("b")), formula_2="b ~ 1")
    assert result.components[0].count_1.at_boundary
    common = result.components[0].common.coefficients["Intercept"]
    assert common.relativity == pytest.approx(DATA["a"].sum() / DATA["years"].sum(), rel=1e-8)
    assert common.std_error == pytest.approx(DATA["a"].sum() ** -0.5, rel=1e-6)


@pytest.mark.parametrize("repeats", [1, 1e9])
def test_a_level_without_claims_is_named_and_spoils_no_other_error(repeats):
    data = DATA.with_columns(a=pl.col("a") * (pl.col("x") < 2), n=pl.lit(repeats))
    result = fit(data, model="independent", formula_1="a ~ C(x)", weights="n")
    table = result.components[0].count_1.coefficients
    assert table["C(x)[T.2]"].std_error is None
    assert "C(x)[T.2]" in result.warnings[0].message
    claims = repeats * data.filter(x=0)["a"].sum()
    assert table["Intercept"].std_error == pytest.approx(claims**-0.5, rel=1e-6)


def test_a_tiny_component_and_a_lone_start_are_warned_of():
    wild = pl.DataFrame({"a": [90, 95, 88], "b": [99, 91, 97], "x": [0.0, 1, 2], "years": [1.0] * 3})
    result = fit(pl.concat([DATA.drop("fleet"), wild]), model="mixture")
    assert result.components[1].share == pytest.approx(3 / 1503)
    assert "small_component" in codes(result)
    assert codes(fit(model="mixture", starts=1)) == ["single_best_start"]


def test_a_fit_that_misses_the_total_claims_says_so():
    """Both levels share one inflation, though only the one with few claims has extra zeros."""
    cells = {"x": [0, 0, 0, 1, 1], "a": [0, 3, 2, 20, 22], "b": [0, 2, 4, 19, 25], "n": [900, 50, 50, 50, 50]}
    result = fit({"columns": cells}, model="zero_inflated", weights="n", exposure=None)
    assert result.portfolio.mean_1 < result.portfolio.observed_1 / 2
    assert codes(result).count("off_balance") == 2


def test_a_row_predicts_the_same_alone_in_chunks_and_after_storage(monkeypatch):
    rows = DATA.head(40).to_dicts()
    result = fit(model="mixture", mixing_formula="~ x", predict_rows=rows)
    restored = BivariateFit.model_validate(json.loads(result.model_dump_json()))
    for row, expected in zip(rows[:8], result.predictions, strict=False):
        assert cartera.run("models/predict", model=restored, data={"rows": [row]}).predictions == [expected]
    monkeypatch.setattr(stored, "_CHUNK_CELLS", 100)
    assert cartera.run("models/predict", model=restored, data=DATA.head(40)).predictions == result.predictions


def test_posteriors_follow_bayes_and_need_both_counts():
    rows = [{"x": 1, "a": 0, "b": 0}, {"x": 1, "a": 1, "b": 0}, {"x": 1, "a": 1}]
    result = fit(model="zero_inflated", predict_rows=rows)
    never = (1 - result.components[0].share) / result.predictions[0]["probability_no_claim"]
    found = [row["component_probabilities"] for row in result.predictions]
    assert found == [pytest.approx([1 - never, never]), [1, 0], [None, None]]


def test_starts_give_the_same_fit_on_other_workers():
    class Shipping(Context):
        def spread(self, parts, make_plan):
            plan = make_plan()
            worker = parts(unpack(pack(plan.shared)))
            return Spread(plan.shared, [unpack(pack(worker.compute(i, self))) for i in range(plan.parts)])

    request = BIVARIATE_COUNT.parse(FORMULAS | {"data": DATA, "model": "mixture", "starts": 3})
    assert BIVARIATE_COUNT.execute(request, Shipping()) == BIVARIATE_COUNT.execute(request)


@pytest.mark.parametrize(
    ("changes", "fields", "message"),
    [
        ({"a": pl.col("a") - 1}, {}, "formula_1: Column 'a'.*whole number"),
        ({"b": pl.col("b") / 2}, {}, "formula_2: Column 'b'.*whole number"),
        ({"b": pl.col("b") * 10_000}, {}, "formula_2: .*at most 10,000"),
        ({"b": 0}, {}, "formula_2: The count is 0"),
        ({}, {"formula_2": "a ~ 1"}, "formula_2: The two counts are the same"),
        ({}, {"formula_2": "~ x"}, "formula_2: Put the response"),
        ({}, {"common_formula": "a ~ x"}, "common_formula: .*no response"),
        ({"z": pl.col("x") * 2}, {"common_formula": "~ x + z"}, "common_formula: .*'z'"),
        ({"z": pl.col("a") == 0}, {"formula_1": "a ~ x + z"}, "formula_1: .*separation.*'z'"),
        ({"z": pl.int_range(1500) % 260}, {"model": "mixture", "formula_1": "a ~ C(z)"}, "500 parameters"),
        ({}, {"claim_costs": [-1, 1]}, "claim_costs/0"),
        ({}, {"variance_loading": -1}, "variance_loading"),
    ],
)
def test_bad_input_is_refused_by_name(changes, fields, message):
    with pytest.raises(cartera.InputError, match=message):
        fit(DATA.with_columns(**changes), **fields)
