"""Against the textbook method: the whole matrix of distances, its eigenvectors, and statsmodels."""

import json
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss, roc_auc_score

import cartera
from cartera import catalogue
from cartera.core.context import Context, Interrupted
from cartera.credit.distance_logit import coordinates, lanczos, model

NAMES = ["age", "income", "job", "owner"]
FORMULA = "bad ~ " + " + ".join(NAMES)


def book(rows=160, seed=1):
    generator = np.random.default_rng(seed)
    age, income = generator.integers(20, 70, rows), generator.lognormal(10, 0.5, rows)
    job, years = generator.choice(["clerk", "farmer", "nurse"], rows), generator.uniform(0.5, 2, rows)
    risk = ((age - 45) / 15) ** 2 - (np.log(income) - 10) + (job == "farmer") - 1.5
    return pl.DataFrame({
        "age": age, "income": income, "job": job, "owner": generator.random(rows) < 0.4, "years": years,
        "bad": (generator.random(rows) < special.expit(risk)).astype(int),
        "claims": generator.poisson(years * np.exp(risk / 2)),
        "cost": generator.gamma(3, 500 * years * np.exp(risk / 3)),
    })  # fmt: skip


BOOK, OTHERS = book(), book(40, 2)


def fit(data=BOOK, **options):
    return cartera.run("credit/distance-logit", data=data, **{"formula": FORMULA, "folds": 0} | options)


def predict(result, data):
    return cartera.run("models/predict", model=result, data=data)


def codes(result):
    return {notice.code for notice in result.warnings}


def distances(rows, training, shares=(0.25,) * 4, metric="gower"):
    total = 0
    for name, share in zip(NAMES, shares, strict=True):
        if training[name].dtype.is_numeric():
            own, known = (each[name].fill_null(training[name].mean()).to_numpy() for each in (rows, training))
            gaps = np.abs(own[:, None] - known)
            total += share * (gaps / np.ptp(known) if metric == "gower" else gaps**2 / known.var())
        else:
            own, known = (each[name].cast(pl.String).fill_null("?").to_numpy() for each in (rows, training))
            total += share * (own[:, None] != known) * (1 if metric == "gower" else 2)
    return total


def dense(training, rank=None, **options):
    """`place` is Gower's formula for adding a point."""
    own = distances(training, training, **options)

    def products(rows):
        centred = distances(rows, training, **options) - own.mean(axis=0)
        return -(centred - centred.mean(axis=1, keepdims=True)) / 2

    values, vectors = (each[..., ::-1] for each in np.linalg.eigh(products(training)))
    rank = rank or int(np.searchsorted(np.cumsum(values), 0.95 * values.sum())) + 1
    axes = vectors[:, :rank] / np.sqrt(values[:rank])
    return SimpleNamespace(
        rank=rank,
        values=values / len(own),
        place=lambda rows: np.c_[np.ones(len(rows)), products(rows) @ axes],
    )


def logit(training, space):
    return sm.GLM(training["bad"].to_numpy(), space.place(training), sm.families.Binomial()).fit(tol=1e-12)


@pytest.fixture(params=["explicit", "lanczos"])
def either_way(request, monkeypatch):
    if request.param == "lanczos":
        monkeypatch.setattr(coordinates, "MOST_EXPLICIT", 0)


def with_gaps(frame):
    place = pl.int_range(pl.len())
    return frame.with_columns(pl.when(place % 9 > 0).then("income"), pl.when(place % 7 > 0).then("job"))


@pytest.mark.usefixtures("either_way")
def test_fit_and_new_rows_match_the_dense_method():
    training = with_gaps(BOOK)
    new = with_gaps(OTHERS).with_columns(pl.col("job").replace("nurse", "pilot"), pl.col("age") * 2 - 45)
    groups = {
        "a": {"columns": ["age"], "weight": 4},
        "b": {"columns": ["Income", "C(job)", "owner"], "weight": 6},
    }
    result, space = fit(training, groups=groups), dense(training, shares=(0.4, 0.2, 0.2, 0.2))
    reference, predicted = logit(training, space), predict(result, new)
    assert result.rank == space.rank
    assert result.eigenvalues == pytest.approx(space.values[: space.rank], rel=1e-9)
    assert result.geometric_variability == pytest.approx(space.values.sum())
    figures = result.log_likelihood, result.aic, result.bic
    assert figures == pytest.approx((reference.llf, reference.aic, reference.bic_llf), rel=1e-9)
    table = predicted.table
    assert table["probability"].to_numpy() == pytest.approx(reference.predict(space.place(new)), abs=1e-7)
    parts = table.select(pl.col("^contributions.*$")).sum_horizontal().to_numpy()
    assert parts + result.intercept == pytest.approx(table["linear_predictor"].to_numpy())
    assert "imputed_values" in codes(result)
    assert codes(predicted) == {"imputed_values", "unseen_level", "out_of_range", "extrapolation"}
    own = predict(result, training).table["contributions.age"].to_numpy()
    age = result.effects["age"]
    assert (own.mean(), own.std()) == pytest.approx((0, age.importance))
    assert own == pytest.approx(np.interp(training["age"], age.values, age.effect))
    assert result.effects["job"].values == ["clerk", "farmer", "nurse", "(missing)"]


def test_a_missing_level_that_training_lacked_is_an_unseen_one():
    new = OTHERS.head(2).with_columns(job=pl.Series([None, "pilot"]))
    predicted = predict(fit(), new)
    assert predicted.table["contributions.job"].n_unique() == 1
    assert "'job' (2)" in next(each.message for each in predicted.warnings if each.code == "unseen_level")


def test_a_restored_model_predicts_one_row_as_in_a_batch():
    result = fit(with_gaps(BOOK), new_data=OTHERS, cutoff="ks")
    restored = type(result).model_validate(json.loads(result.model_dump_json()))
    assert [predict(restored, OTHERS[row]).predictions[0] for row in range(5)] == result.predictions[:5]
    rejected = [row["probability"] >= result.training.ks_cutoff for row in result.predictions]
    assert [row["decision"] == "reject" for row in result.predictions] == rejected


def test_each_fold_repeats_the_whole_fit():
    data = pl.concat([BOOK.with_columns(held=0), OTHERS.with_columns(held=1)])
    result = fit(data, folds=3, holdout_column="held")
    folds = BOOK.select(pl.int_range(pl.len()).over("bad") % 3).to_series().to_numpy()
    chances, rejected, bad = np.zeros(len(BOOK)), np.zeros(len(BOOK)), BOOK["bad"].to_numpy()
    for fold in range(3):
        kept, left = BOOK.filter(folds != fold), BOOK.filter(folds == fold)
        space = dense(kept)
        chances[folds == fold] = logit(kept, space).predict(space.place(left))
        goods, bads = (kept["bad"].to_numpy() == outcome for outcome in (0, 1))
        own, out = distances(kept, kept), distances(left, kept)
        near = [out[:, part].mean(axis=1) - own[part][:, part].mean() / 2 for part in (goods, bads)]
        rejected[folds == fold] = near[1] < near[0]
    assert result.cross_validation.log_loss == pytest.approx(log_loss(bad, chances))
    assert result.discriminant.cross_validation.error_rate == pytest.approx(np.mean(rejected != bad))
    held = logit(BOOK, space := dense(BOOK)).predict(space.place(OTHERS))
    assert result.holdout.auc == pytest.approx(roc_auc_score(OTHERS["bad"], held))
    assert "overfitting" in codes(result)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_a_criterion_takes_the_best_of_all_ranks(criterion):
    data = book(300)
    result, space = fit(data, rank=criterion), dense(data, 100)
    last = int(np.searchsorted(np.cumsum(space.values), 0.99 * space.values.sum())) + 1
    design, bad = space.place(data), data["bad"].to_numpy()
    fits = [sm.Logit(bad, design[:, : rank + 1]).fit(disp=0) for rank in range(1, last + 1)]
    expected = [getattr(each, criterion) for each in fits]
    assert [getattr(each, criterion) for each in result.rank_path] == pytest.approx(expected, rel=1e-9)
    assert result.rank == np.argmin(expected) + 1


def test_the_penalty_is_a_ridge_on_the_coordinates():
    design = dense(BOOK).place(BOOK)[:, 1:]
    reference = LogisticRegression(C=1 / 0.7, solver="newton-cholesky", tol=1e-12).fit(design, BOOK["bad"])
    own = predict(fit(penalty=0.7), BOOK).table["linear_predictor"].to_numpy()
    assert own == pytest.approx(reference.decision_function(design), abs=1e-7)


@pytest.mark.usefixtures("either_way")
def test_euclidean_at_full_rank_is_the_ordinary_probit():
    def design(rows):
        columns = (
            "age",
            "income",
            "owner",
            pl.col("job") == "clerk",
            (pl.col("job") == "nurse").alias("nurse"),
        )
        return sm.add_constant(rows.select(columns).to_numpy().astype(float))

    result, far = fit(metric="euclidean", rank=5, link="probit"), OTHERS.with_columns(pl.col("age") * 2)
    reference = sm.Probit(BOOK["bad"].to_numpy(), design(BOOK)).fit(disp=0)
    assert result.log_likelihood == pytest.approx(reference.llf)
    assert result.eigenvalues == pytest.approx(dense(BOOK, 5, metric="euclidean").values[:5])
    assert predict(result, far).table["probability"].to_numpy() == pytest.approx(
        reference.predict(design(far))
    )


@pytest.mark.parametrize(("family", "response"), [("poisson", "claims"), ("gamma", "cost")])
def test_counts_and_amounts_match_statsmodels(family, response):
    data = pl.concat([BOOK.with_columns(held=0), OTHERS.with_columns(held=1)])
    formula = FORMULA.replace("bad", response)
    result = fit(data, formula=formula, family=family, exposure="years", holdout_column="held", folds=2)
    law, space = getattr(sm.families, family.title())(sm.families.links.Log()), dense(BOOK)
    regression = sm.GLM(BOOK[response].to_numpy(), space.place(BOOK), law, exposure=BOOK["years"].to_numpy())
    reference = regression.fit(tol=1e-13)
    means = reference.predict(space.place(OTHERS), exposure=OTHERS["years"].to_numpy())
    figures = result.deviance, result.null_deviance, result.log_likelihood, result.holdout_deviance
    held = law.deviance(OTHERS[response].to_numpy(), means)
    assert figures == pytest.approx((reference.deviance, reference.null_deviance, reference.llf, held))
    assert predict(result, OTHERS).table["mean"].to_numpy() == pytest.approx(means)
    assert result.cross_validation_deviance > result.deviance
    assert result.training is result.discriminant is None
    assert "unit_exposure" in codes(predict(result, OTHERS.drop("years")))
    assert json.dumps([chart.figure() for chart in catalogue.find("credit/distance-logit").charts(result)])


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.sampled_from(["gower", "euclidean"]), st.sampled_from([0, 2000]))
def test_weights_repeat_rows(seed, metric, most_explicit):
    data, counts = with_gaps(book(60, seed)), np.random.default_rng(seed).integers(0, 4, 60)
    options = {"metric": metric, "penalty": 0.5, "new_data": OTHERS.head(4)}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(coordinates, "MOST_EXPLICIT", most_explicit)
        weighted = fit(data.with_columns(counts=counts), weights="counts", **options)
    repeated = fit(data[np.repeat(np.arange(60), counts)], **options)
    first, second = (
        [each.rank, each.bic, each.training.auc, each.discriminant.training.error_rate]
        + [row["probability"] for row in each.predictions]
        for each in (weighted, repeated)
    )
    assert first == pytest.approx(second)


def balanced(levels):
    """Its eigenvalues are all equal."""
    place = np.arange(4 * levels)
    return pl.DataFrame({"zone": place // 4, "bad": (place % 4 <= place // 4 % 3).astype(int)})


@pytest.mark.usefixtures("either_way")
def test_a_rank_never_parts_equal_eigenvalues():
    result = fit(balanced(30), formula="bad ~ C(zone)", rank=2)
    assert result.eigenvalues == pytest.approx([1 / 60] * 29)
    assert result.log_likelihood == pytest.approx(
        80 * (np.log(0.25) / 4 + 0.75 * np.log(0.75)) + 40 * np.log(0.5)
    )
    assert "rank_raised" in codes(result)
    assert [each.rank for each in fit(balanced(30), formula="bad ~ C(zone)", rank="aic").rank_path] == [29]


@pytest.mark.usefixtures("either_way")
def test_identifiers_and_a_rank_beyond_the_distance_are_refused():
    with pytest.raises(cartera.InputError, match="identifiers"):
        fit(book(300).with_row_index(), formula="bad ~ C(index)")
    with pytest.raises(cartera.InputError, match="only 3 positive"):
        fit(formula="bad ~ job + owner", rank=4)


def test_a_fold_without_a_rare_level_takes_the_rank_that_it_has():
    data = BOOK.with_columns(job=pl.Series(["pilot", *BOOK["job"][1:]]))
    assert fit(data, formula="bad ~ job", rank=3, folds=2, penalty=1).cross_validation.rows == len(BOOK)


def test_a_long_table_is_thinned_within_its_stated_error(monkeypatch):
    data = book(20_000)
    thinned = fit(data, rank=6).effects["income"]
    monkeypatch.setattr(model, "MOST_KEPT_WHOLE", 10**6)
    whole = fit(data, rank=6).effects["income"]
    assert len(thinned.values) < len(whole.values) / 2 == 10_000
    assert np.abs(np.interp(whole.values, thinned.values, thinned.effect) - whole.effect).max() <= 1e-7


def test_lanczos_refuses_what_it_has_no_room_for(monkeypatch):
    monkeypatch.setattr(lanczos, "MOST_BASIS", 32)
    with pytest.raises(cartera.InputError, match="did not settle"):
        fit(book(1500))


def test_a_constant_column_takes_no_weight():
    result = fit(BOOK.with_columns(same=0.1, empty=None), formula=FORMULA + " + same + empty")
    assert result.eigenvalues == fit().eigenvalues
    assert "constant_column" in codes(result)


def test_separation_is_reported_and_a_penalty_cures_it():
    data = BOOK.with_columns(bad=pl.col("bad") * (pl.col("job") != "nurse"))
    separated, cured = (fit(data, formula="bad ~ job + owner", penalty=penalty) for penalty in (0, 0.1))
    assert (codes(separated), separated.converged) == ({"separation"}, False)
    assert (codes(cured), cured.converged) == (set(), True)
    data[int(np.argmax(data["job"] == "nurse")), "bad"] = 1
    assert "fold_separation" in codes(fit(data, formula="bad ~ job + owner", folds=2))


def test_few_rows_limit_the_rank():
    result = fit(
        BOOK.head(8).with_columns(half=1.01), explained_variability=0.9999, penalty=1, weights="half"
    )
    assert (result.rank, codes(result)) == (6, {"rank_limited", "few_events", "fractional_weights"})


def test_cross_validation_reports_progress_and_can_be_stopped():
    calculation, seen = catalogue.find("credit/distance-logit"), []

    def watch(done):
        seen.append(done)
        if done > 0.6:
            raise Interrupted

    with pytest.raises(Interrupted):
        calculation.execute(calculation.parse(calculation.example), Context(watch))
    assert len(set(seen)) > 3
    assert seen[-1] < 0.8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": BOOK.with_columns(bad=0)}, "one class"),
        ({"formula": "claims ~ age"}, r"0 \(good\) or 1"),
        ({"formula": "bad ~ age * job"}, "main effects"),
        ({"data": BOOK.with_columns(age=3), "formula": "bad ~ age"}, "constant"),
        ({"rank": 501}, "rank"),
        ({"rank": 159}, "at most 158"),
        ({"explained_variability": 1}, "explained_variability"),
        ({"groups": {"a": {"columns": NAMES[1:]}}}, "Add 'age'"),
        ({"groups": {"a": {"columns": NAMES}, "b": {"columns": ["age"]}}}, "already in 'a'"),
        ({"groups": {"a": {"columns": [*NAMES, "years"]}}}, "not a predictor"),
        ({"groups": {"a": {"columns": NAMES, "weight": -1}}}, "weight"),
        ({"groups": {"a": {"columns": NAMES, "weight": 0}}}, "any weight"),
        ({"data": BOOK.with_columns(years=-1), "weights": "years"}, "at least 0"),
        ({"data": BOOK.with_columns(years=0), "weights": "years"}, "Every weight"),
        ({"exposure": "years"}, "exposure"),
        ({"family": "poisson", "link": "probit"}, "link"),
        ({"family": "poisson", "cutoff": 0.3}, "rejects nothing"),
        ({"family": "poisson", "formula": "cost ~ age"}, "a count"),
        ({"family": "poisson", "exposure": "claims"}, "above 0"),
        ({"family": "poisson", "data": BOOK.with_columns(bad=0)}, "0 in every"),
        ({"family": "gamma"}, "above 0"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(cartera.InputError, match=message):
        fit(**options)
