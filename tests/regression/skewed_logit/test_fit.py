import json

import numpy as np
import polars as pl
import pytest
from scipy import special

import cartera
from cartera.core.context import Context
from cartera.core.parts import Spread, pack, unpack
from cartera.regression.skewed_logit.fit import SKEWED_LOGIT


def policies(rows=400):
    random = np.random.default_rng(8)
    age, zone = random.integers(20, 70, rows), random.choice(["city", "coast", "hills"], rows)
    garage = random.integers(2, size=rows)
    claim = random.random(rows) < special.expit(1 - age / 30 + (zone == "coast") - garage / 2)
    return pl.DataFrame({"age": age, "zone": zone, "garage": garage, "claim": claim.astype(int)})


def fit(data=None, formula="claim ~ age + zone + garage", **options):
    data = policies() if data is None else data
    return cartera.run(
        "regression/skewed-logit", data=data, formula=formula, **{"simulations": 1000} | options
    )


def codes(result):
    return {warning.code for warning in result.warnings}


def figures(result):
    effects = result.marginal_effects
    return [result.dic, result.waic, result.auc, effects["garage"].estimate, effects["zone"]["coast"].upper]


def test_order_units_and_weights_change_nothing():
    data, plain = policies(), fit()
    counted = data.group_by(data.columns).len("n").sort(data.columns)
    rescaled = fit(data.with_columns(pl.col("age") * 1e6))
    for other in (fit(data.reverse()), fit(counted, weights="n"), rescaled):
        assert figures(other) == pytest.approx(figures(plain), rel=1e-7)
    assert rescaled.marginal_effects["age"].estimate * 1e6 == pytest.approx(
        plain.marginal_effects["age"].estimate
    )


class Scattered(Context):
    """Each part on a worker of its own, last first, with everything sent as bytes."""

    def spread(self, parts, make_plan):
        plan = make_plan()
        sent = pack(plan.shared)
        outputs = [pack(parts(unpack(sent)).compute(index, self)) for index in reversed(range(plan.parts))]
        return Spread(unpack(sent), [unpack(output) for output in reversed(outputs)])


def test_a_seed_gives_the_same_bits_on_any_workers():
    request = SKEWED_LOGIT.parse({"data": policies(), "formula": "claim ~ .", "simulations": 1000})
    whole = SKEWED_LOGIT.execute(request)
    assert whole.seed == 0
    assert SKEWED_LOGIT.execute(request, Scattered()).model_dump() == whole.model_dump()
    assert fit(formula="claim ~ .", seed=1).dic != whole.dic


def test_a_row_predicts_the_same_bits_alone_in_a_batch_and_from_json():
    rows = policies(150).drop("claim")
    result = fit(predict_rows=rows.to_dicts(), simulations=2500, chains=3)
    assert (result.simulations, len(result.stored_model.skews)) == (2502, 2000)
    restored = type(result).model_validate(json.loads(result.model_dump_json()))
    assert cartera.run("models/predict", model=restored, data=rows).predictions == result.predictions
    for row in (0, 77, 149):
        alone = cartera.run("models/predict", model=restored, data=rows[row])
        assert alone.predictions == [result.predictions[row]]


def test_marginal_effects_run_through_every_term():
    data = policies()
    result = fit(formula="claim ~ log(age) * garage + I(age**2) + zone", link="logit", return_draws=True)
    draws = {name: np.array(values)[:, None] for name, values in result.draws.coefficients.items()}
    age, garage, zone = (data[name].to_numpy() for name in ("age", "garage", "zone"))
    _, log, parked, square, coast, hills, both = draws.values()

    def chance(garage=garage, zone=zone):
        own = (log + both * garage) * np.log(age) + parked * garage + square * age**2
        return special.expit(draws["Intercept"] + own + coast * (zone == "coast") + hills * (zone == "hills"))

    slopes = chance() * (1 - chance()) * ((log + both * garage) / age + 2 * square * age)
    effects = result.marginal_effects
    assert effects["age"].estimate == pytest.approx(slopes.mean(), rel=1e-5)
    assert effects["garage"].estimate == pytest.approx((chance(1) - chance(0)).mean(), abs=1e-7)
    assert list(effects["zone"]) == ["coast", "hills"]
    moved = (chance(zone="hills") - chance(zone="city")).mean(axis=1)
    assert effects["zone"]["hills"].lower == pytest.approx(np.quantile(moved, 0.025), abs=1e-7)
    assert result.coefficients["garage"].relativity == pytest.approx(np.exp(parked.mean()))


def test_bands_and_comparisons_have_effects_of_their_steps():
    banded = fit(formula="claim ~ cut(age, [-Inf, 40, Inf])", link="logit").marginal_effects["age"]
    compared = fit(formula="claim ~ I(age > 40)", link="logit").marginal_effects["age"]
    older = policies()["age"] > 40
    observed = policies().filter(older)["claim"].mean() - policies().filter(~older)["claim"].mean()
    assert banded["(40, inf]"].estimate == pytest.approx(compared.estimate)
    assert compared.estimate == pytest.approx(observed, abs=0.01)


@pytest.mark.parametrize("terms", ["age + I(age > 40)", "sqrt(age - 20)", "age + cut(age, [0, 40, 99])"])
def test_no_derivative_is_reported_where_there_is_none(terms):
    result = fit(formula=f"claim ~ {terms}", link="logit")
    assert result.marginal_effects == {}
    assert "no_marginal_effect" in codes(result)


def test_a_spline_has_a_derivative_up_to_its_bounds():
    spline, cubic = (
        fit(formula=f"claim ~ {term}", link="logit") for term in ("bs(age, df=3)", "poly(age, 3)")
    )
    own, other = spline.marginal_effects["age"], cubic.marginal_effects["age"]
    assert own.estimate == pytest.approx(other.estimate, abs=0.3 * other.std_error)


def test_a_logarithm_of_amounts_with_zeros_and_a_giant_has_its_derivative():
    amounts = policies()["age"].to_numpy() - 20.0
    amounts[3] = 1e6
    data = policies().with_columns(amount=amounts)
    result = fit(data, "claim ~ log1p(amount)", link="logit", return_draws=True)
    intercept, slope = (np.array(values)[:, None] for values in result.draws.coefficients.values())
    chances = special.expit(intercept + slope * np.log1p(amounts))
    exact = (chances * (1 - chances) * slope / (1 + amounts)).mean()
    assert result.marginal_effects["amount"].estimate == pytest.approx(exact, rel=1e-4)


def tariff(levels, exposed, chance):
    random = np.random.default_rng(1)
    predictors = chance(random.normal(size=levels)[:, None], np.arange(4))
    claims = random.binomial(exposed, predictors).ravel()
    zone, band = np.divmod(np.tile(np.arange(4 * levels), 2), 4)
    return pl.DataFrame(
        {
            "zone": zone,
            "band": band,
            "claim": np.repeat([1, 0], 4 * levels),
            "n": np.r_[claims, exposed - claims],
        }
    )


def test_support_that_comes_from_many_priors_is_flagged():
    data = tariff(50, 400, lambda zone, band: special.expit(-3.2 + 0.5 * zone + 0.1 * band))
    result = fit(data, "claim ~ C(zone) + band", weights="n")
    assert result.skew.supported
    assert {"skew_from_prior", "skew_in_prior_tail"} <= codes(result)


def test_thin_and_separated_levels_bring_local_moves_and_warnings():
    data = tariff(10, 6, lambda zone, band: special.expit(-3.2 + zone + 0.3 * band) * (zone > -1))
    result = fit(data, "claim ~ C(zone) + band", weights="n", link="logit", simulations=3000, chains=2)
    assert result.diagnostics.sampler == "independence_hamiltonian"
    assert result.converged
    assert codes(result) == {"separation", "few_events"}


def test_short_chains_and_an_unsupported_skew_are_warned_of():
    result = fit(formula="claim ~ zone * garage * age", chains=16)
    assert not result.converged
    assert {"not_converged", "skew_not_supported"} <= codes(result)
    assert result.coefficients["age"].relativity is None


def test_charts():
    names = [chart.name for chart in SKEWED_LOGIT.charts(fit())]
    assert names == ["coefficients", "marginal_effects", "skew", "trace_1", "trace_2", "trace_3", "trace_4"]
    assert [chart.name for chart in SKEWED_LOGIT.charts(fit(formula="claim ~ 1", link="logit"))] == [
        "trace_1"
    ]


@pytest.mark.parametrize(
    ("options", "field", "words"),
    [
        ({"formula": "age ~ garage"}, "formula", "0 or 1"),
        ({"formula": "I(age > 0) ~ garage"}, "formula", "every row"),
        ({"formula": "claim ~ 0 + zone"}, "formula", "intercept"),
        ({"formula": "claim ~ garage + I(1 - garage)"}, "formula", "add nothing"),
        ({"formula": "claim ~ I(age > 0)"}, "formula", "add nothing"),
        ({"skew_prior_scale": 5.1}, "skew_prior_scale", "5"),
        ({"covariance": "robust"}, "covariance", "posterior"),
        ({"predict_rows": [{"age": 30, "zone": "moon", "garage": 0}]}, "predict_rows", "moon"),
        ({"formula": "claim ~ C(age)", "simulations": 200_000}, "simulations", "limit"),
    ],
)
def test_refusals(options, field, words):
    with pytest.raises(cartera.InputError, match=words) as refusal:
        fit(**options)
    assert refusal.value.errors[0].path[0] == field
