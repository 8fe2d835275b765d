"""`solvency/internal-model`, against statsmodels, closed forms and Ferri Vidal (2011)."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import cartera

COMPONENTS = ["premiums", "claims", "expenses", "other_expenses"]
Z = stats.norm.ppf(0.995)

# Table 2 of Ferri Vidal (2011): forecast (EUR billion) and cv of each component.
SPAIN = {
    "motor_liability": [(6.82, 0.1), (5.13, 0.06), (1.26, 0.09), (-0.01, 0.53)],
    "motor_other": [(5.41, 0.06), (3.86, 0.02), (0.92, 0.04), (0.03, 0.21)],
    "marine_aviation_transport": [(0.48, 0.06), (0.32, 0.11), (0.12, 0.08), (0.008, 0.18)],
    "fire_property": [(7.63, 0.03), (4.71, 0.03), (2.1, 0.04), (0.12, 0.1)],
    "general_liability": [(1.63, 0.14), (0.9, 0.21), (0.33, 0.09), (0.02, 0.18)],
    "credit_suretyship": [(0.55, 0.03), (1.03, 0.71), (0.37, 0.39), (0.02, 0.55)],
    "legal_expenses": [(0.19, 0.09), (0.09, 0.09), (0.04, 0.07), (0.0009, 0.42)],
    "assistance": [(0.74, 0.06), (0.53, 0.08), (0.13, 0.06), (0.01, 0.08)],
    "miscellaneous": [(1.96, 0.01), (0.77, 0.02), (0.69, 0.04), (0.04, 0.11)],
    "np_property": [(1.84, 0.05), (0.69, 0.41), (0.34, 0.32)],
    "np_casualty": [(0.07, 0.08), (0.03, 0.12), (0.02, 0.06)],
    "np_marine": [(0.23, 0.08), (0.46, 1.38), (0.39, 1.75)],
}


def model(data, **options):
    return cartera.run("solvency/internal-model", data=data, **options)


def forecast(lines=SPAIN, **options):
    rows = [
        {"line": line, "component": component, "forecast": amount, "cv": cv}
        for line, parts in lines.items()
        for component, (amount, cv) in zip(COMPONENTS, parts, strict=False)
    ]
    return model({"rows": rows}, input="forecasts", **options)


def with_sds(*sds):
    return {f"line {index}": [(10.0, 0.0), (10.0, sd / 10), (1.0, 0.0)] for index, sd in enumerate(sds)}


def history(seed=1, years=(2008, 2009, *range(2012, 2022)), lines=("motor", "home", "cargo")):
    generator, years = np.random.default_rng(seed), np.array(years)
    return pl.concat(
        pl.DataFrame(
            {"line": line, "year": years, "price_index": 1.03 ** (years - 2000)}
            | {
                name: generator.normal(size, size / 20, len(years)) * (years - 1990)
                for name, size in zip(COMPONENTS, (10, 7, 2, 0.1), strict=True)
            }
        )
        for line in lines
    )


def regressions(data, line):
    """Of the result, and then of each component."""
    own = data.filter(line=line)
    amounts = own[COMPONENTS].to_numpy().T * own["price_index"][-1] / own["price_index"].to_numpy()
    series = [amounts[0] - amounts[1:].sum(axis=0), *amounts]
    return [sm.OLS(values, sm.add_constant(own["year"].to_numpy())).fit() for values in series]


def codes(result):
    return {notice.code for notice in result.warnings}


def test_history_matches_the_prediction_intervals_of_statsmodels_in_any_row_order():
    data = history()
    result = model(data.sample(fraction=1, shuffle=True, seed=1))
    fits = [regressions(data, line)[0] for line in result.lines]
    for line, fit in zip(result.lines.values(), fits, strict=True):
        ahead = fit.get_prediction([1, 2022])
        assert (line.expected_result, line.sd) == pytest.approx((ahead.predicted[0], ahead.se_obs[0]))
    correlation, sds = np.corrcoef([fit.resid for fit in fits]), [line.sd for line in result.lines.values()]
    assert np.array(result.correlation) == pytest.approx(correlation)
    assert result.scr.estimate == pytest.approx(Z * np.sqrt(sds @ correlation @ sds))
    assert (result.method, result.scr.std_error, result.seed, codes(result)) == ("exact", 0, None, set())


def test_the_papers_options_add_the_residual_variances_of_the_components():
    result = model(history(), forecast_variance="residual", components="independent")
    variance = sum(fit.resid.var(ddof=1) for fit in regressions(history(), "home")[1:])
    assert result.lines["home"].sd == pytest.approx(variance**0.5)


def test_spain_is_within_the_rounding_of_the_papers_table_3():
    result = forecast()
    figures = [result.scr_independent, result.scr.estimate, result.scr_comonotone]
    assert figures == pytest.approx([4.15, 6.74, 10.22], rel=0.06)
    assert figures == pytest.approx([3.979632, 6.393107, 9.888202], rel=1e-6)  # From its printed inputs.
    assert codes(result) == {"large_cv"}
    heavy = forecast(margins="student_t", margin_df=4, copula={"family": "student_t", "df": 4})
    assert heavy.scr.estimate / result.scr.estimate == pytest.approx(8.53 / 6.74, rel=0.002)


def test_the_standard_matrix_is_matched_by_name():
    assert forecast(dict(reversed(SPAIN.items()))).scr.estimate == pytest.approx(forecast().scr.estimate)


@given(st.lists(st.floats(0, 1e6), min_size=1, max_size=6), st.floats(0, 1), st.floats(2.1, 50))
def test_exact_capital_adds_up_and_buys_its_own_level(sds, correlation, df):
    copula = {"family": "student_t", "df": df, "correlation": correlation}
    lines, options = with_sds(1, *sds), {"margins": "student_t", "margin_df": df, "copula": copula}
    result = forecast(lines, **options)
    scr = result.scr.estimate
    assert sum(line.scr_contribution.estimate for line in result.lines.values()) == pytest.approx(scr)
    assert scr <= result.scr_comonotone * (1 + 1e-12)
    assert forecast(lines, capital=scr, **options).capital_level.estimate == pytest.approx(0.995)


def test_simulated_t_margins_keep_their_sd_and_match_the_convolution():
    options = {"margins": "student_t", "margin_df": 5, "simulations": 200_000, "seed": 1, "capital": 12}
    result = forecast(with_sds(3, 4, 0), copula={"family": "independence"}, **options)
    one, other = (stats.t(5, scale=sd * 0.6**0.5) for sd in (3, 4))
    level = integrate.quad(lambda x: one.pdf(x) * other.cdf(12 - x), -np.inf, np.inf)[0]
    assert (result.method, result.seed) == ("simulation", 1)
    assert result.capital_level.estimate == pytest.approx(level, abs=4 * result.capital_level.std_error)
    assert result.lines["line 1"].standalone_scr == pytest.approx(other.ppf(0.995))
    assert result.lines["line 2"].scr_contribution.estimate == pytest.approx(0, abs=1e-9)


def test_a_simulation_next_to_the_exact_model_agrees_with_it():
    simulated = forecast(copula={"family": "student_t", "df": 1e5}, simulations=200_000, seed=2)
    assert simulated.scr.estimate == pytest.approx(forecast().scr.estimate, abs=4 * simulated.scr.std_error)


def test_a_fitted_copula_can_be_used():
    losses = pl.DataFrame(np.random.default_rng(1).normal(size=(60, 3)).cumsum(axis=1))
    fitted = cartera.run("solvency/fit-copula", data=losses, families=["gaussian"])
    assert model(history(), copula=fitted).correlation == fitted.fits["gaussian"].copula.correlation


def test_a_perfect_hedge_needs_no_capital():
    result = forecast(with_sds(2, 2), copula={"family": "gaussian", "correlation": -1}, capital=0)
    assert (result.scr.estimate, result.capital_level.estimate) == (0, 1)


def test_an_impossible_matrix_is_refused_or_repaired():
    copula = {"family": "gaussian", "correlation": -0.9}
    with pytest.raises(cartera.InputError, match=r"copula/correlation: .*eigenvalue -0\.8"):
        forecast(with_sds(1, 2, 3), copula=copula)
    result = forecast(with_sds(1, 2, 3), copula=copula, repair_correlation=True)
    assert result.correlation[0][1] == pytest.approx(-0.5)
    assert "correlation_repaired" in codes(result)


def test_a_line_on_its_trend_has_no_risk_and_no_correlation():
    straight = pl.when(line="home").then(pl.col("year") * 0.1)
    data = (
        history()
        .drop("price_index")
        .with_columns(straight.otherwise(name).alias(name) for name in COMPONENTS)
    )
    result = model(data)
    assert (result.lines["home"].sd, result.correlation[1]) == (0, [0, 1, 0])
    assert "no_variation" in codes(result)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (history(years=range(2018, 2022)), {"short_history", "singular_correlation"}),
        (history(years=range(2017, 2022)), {"short_history"}),
        (history().rename({"price_index": "prices"}), {"columns_ignored"}),
        (history().with_columns(-pl.col("claims")), {"negative_amounts"}),
    ],
)
def test_doubtful_history_is_warned_of(data, expected):
    assert codes(model(data)) == expected


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (history(years=range(2019, 2022)), {}, "at least 4 years"),
        (pl.concat([history(), history()[:1]]), {}, "row 37, is 2008"),
        (history()[1:], {}, "'motor' has no row for 2008"),
        (history().with_columns(pl.col("claims").shift()), {}, "'claims', row 1, is missing"),
        (history().with_columns(price_index=0), {}, "above 0"),
        (history(), {"margins": "student_t"}, "margin_df"),
        (history(), {"margins": "student_t", "margin_df": 2}, "above 2"),
        (history(), {"margin_df": 4}, "Normal margins"),
        (history(), {"copula": {"family": "gaussian", "correlation": "standard"}}, "no segment 'motor'"),
        (history(), {"copula": {"family": "gaussian", "correlation": "residual"}}, "mean 'residuals'"),
        (history(), {"copula": {"family": "gaussian", "correlation": [[1]]}}, "there are 3 risk"),
        (history(), {"copula": {"family": "frank", "theta": -1}}, "two risks only"),
    ],
)
def test_unusable_history_is_refused(data, options, words):
    with pytest.raises(cartera.InputError, match=words):
        model(data, **options)


@pytest.mark.parametrize(
    ("second", "options", "words"),
    [
        ({"cv": -0.1}, {}, "at least 0"),
        ({"component": "claim"}, {}, "Did you mean 'claims'"),
        ({"component": "premiums"}, {}, "does not have already"),
        ({}, {"copula": {"family": "gaussian", "correlation": "residuals"}}, "no residuals"),
        ({}, {"input": "history"}, "Set input to forecasts"),
    ],
)
def test_unusable_forecasts_are_refused(second, options, words):
    first = {"line": "assistance", "component": "premiums", "forecast": 10, "cv": 0.1}
    with pytest.raises(cartera.InputError, match=words):
        model({"rows": [first, first | {"component": "claims"} | second]}, **{"input": "forecasts"} | options)


ACCOUNTS = {
    "line": ["Motor"] * 5,
    "year": [2020, 2021, 2022, 2023, 2024],
    "premiums": [70, 72, 77, 80, 86],
    "claims": [46, 52, 59, 64, 62],
    "expenses": [15, 16, 17, 17, 18],
}


def test_two_spellings_of_a_line_do_not_diversify():
    rows = [
        {"line": "Motor liability", "component": "Premiums", "forecast": 100, "cv": 0.03},
        {"line": "motor liability", "component": "claims", "forecast": 80, "cv": 0.05},
        {"line": "Fire property", "component": "claims", "forecast": 10, "cv": 0.2},
    ]
    result = model({"rows": rows}, input="forecasts")
    assert result.scr.estimate == pytest.approx(Z * np.sqrt(5**2 + 2 * 0.25 * 5 * 2 + 2**2))
    assert result.warnings[0].code == "levels_merged"
    spelt = ACCOUNTS | {"line": ["Motor", "Motor", "MOTOR", "motor", "Motor"]}
    assert model({"columns": spelt}).lines == model({"columns": ACCOUNTS}).lines


def test_usual_names_are_found_but_a_count_is_not_taken_for_the_claims():
    def renamed(*names):
        return model({"columns": dict(zip(names, ACCOUNTS.values(), strict=True))})

    assert renamed("Ramo", "Año", "Primas", "Siniestralidad", "Gastos") == renamed(*ACCOUNTS)
    with pytest.raises(cartera.InputError, match="no column 'claims'"):
        renamed("line", "year", "premiums", "claim_count", "expenses")


@pytest.mark.parametrize(
    ("index", "flagged"), [([100, 99, 103, 160, 300], False), ([1, 3.1, 8.4, 3.5, 2.8], True)]
)
def test_inflation_given_as_the_price_index_is_flagged(index, flagged):
    result = model({"columns": ACCOUNTS | {"price_index": index}})
    assert any(warning.code == "price_index_falls" for warning in result.warnings) == flagged
