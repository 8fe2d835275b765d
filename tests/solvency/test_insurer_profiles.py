"""Insurers' profiles, against Albarrán, Alonso and Camino (2011), statsmodels, SciPy and plain loops."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.cluster import hierarchy, vq
from scipy.spatial.distance import cdist
from statsmodels.multivariate.factor_rotation import rotate_factors

import cartera
from cartera.core.context import Context, Interrupted
from cartera.solvency.insurer_profiles.calculation import INSURER_PROFILES, label
from cartera.solvency.insurer_profiles.clustering import hartigan
from cartera.solvency.insurer_profiles.comparisons import Category, compare
from cartera.solvency.insurer_profiles.example import EXAMPLE
from cartera.solvency.insurer_profiles.factors import varimax
from cartera.solvency.insurer_profiles.stability import best_overlaps


def market(seed=1, rows=90):
    random = np.random.default_rng(seed)
    return random.normal(size=(rows, 3)) @ random.normal(size=(3, 7)) + 0.5 * random.normal(size=(rows, 7))


def table(ratios, **more):
    return {"columns": dict(zip("abcdefg", ratios.T.tolist(), strict=False)) | more}


def profile(values=None, more=None, **options):
    ratios = market() if values is None else values
    request = {
        "data": table(ratios, **more or {}),
        "columns": list("abcdefg")[: ratios.shape[1]],
        "groups": 4,
    }
    return cartera.run("solvency/insurer-profiles", **request | options)


def field(items, name):
    return np.array([getattr(item, name) for item in items])


def codes(result):
    return {notice.code for notice in result.warnings}


def test_the_factors_match_their_definitions_and_statsmodels():
    ratios, result = market(), profile(factors=3)
    correlation = np.corrcoef(ratios.T)
    values, vectors = np.linalg.eigh(correlation)
    plain = vectors[:, -3:] * np.sqrt(values[-3:])
    lengths = np.linalg.norm(plain, axis=1, keepdims=True)
    rotated = rotate_factors(plain / lengths, "varimax", tol=1e-7)[0] * lengths
    rotated = rotated[:, np.argsort(-(rotated**2).sum(axis=0))]
    rotated *= np.sign(rotated[np.abs(rotated).argmax(axis=0), range(3)])
    assert np.array(list(result.loadings.values())) == pytest.approx(rotated, abs=1e-6)
    regression = stats.zscore(ratios, ddof=1) @ np.linalg.solve(correlation, rotated)
    assert field(result.insurers, "scores") == pytest.approx(regression, abs=1e-5)
    assert result.eigenvalues == pytest.approx(values[::-1])
    assert result.bartlett.statistic == pytest.approx(-(89 - 19 / 6) * np.log(np.linalg.det(correlation)))

    def partial(other):
        rest = np.column_stack([np.ones(90), np.delete(ratios, [0, other], axis=1)])
        pair = ratios[:, [0, other]]
        return np.corrcoef((pair - rest @ np.linalg.lstsq(rest, pair)[0]).T)[0, 1]

    shared = np.sum(correlation[0, 1:] ** 2)
    assert result.kmo_by_ratio["a"] == pytest.approx(
        shared / (shared + sum(partial(at) ** 2 for at in range(1, 7)))
    )


@pytest.mark.parametrize("count", [2, 3, 6])
def test_varimax_finds_a_hidden_simple_structure(count):
    simple = np.repeat(np.eye(count), 2, axis=0) * 0.8
    mixed = simple @ stats.ortho_group.rvs(count, random_state=count)
    rotation, converged = varimax(mixed)
    assert converged
    assert np.abs(mixed @ rotation).max(axis=1) == pytest.approx(0.8, abs=1e-12)


def test_the_groups_match_scipys_k_means_from_wards_cut():
    result = profile(factors=3)
    scores, members = field(result.insurers, "scores"), field(result.insurers, "group")
    cut = hierarchy.cut_tree(hierarchy.ward(scores), 4)[:, 0]
    centres, expected = vq.kmeans2(scores, np.array([scores[cut == at].mean(axis=0) for at in range(4)]), 50)
    assert len(set(zip(members, expected, strict=True))) == 4
    assert field(result.groups, "size").tolist() == sorted(np.bincount(expected), reverse=True)
    distances = np.linalg.norm(scores - centres[expected], axis=1)
    assert field(result.insurers, "distance") == pytest.approx(distances)
    assert result.selection[0].within_ss == pytest.approx(distances @ distances)
    anova = stats.f_oneway(*(scores[expected == at] for at in range(4)))
    assert field(result.anova, "f") == pytest.approx(anova.statistic)
    own = np.eye(4, dtype=bool)[expected]
    means = cdist(scores, scores) @ own / (own.sum(axis=0) - own)
    inside, outside = means[own], np.where(own, np.inf, means).min(axis=1)
    assert result.selection[0].silhouette == pytest.approx(
        np.mean((outside - inside) / np.maximum(inside, outside))
    )


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([1e-200, -3.0, 1e90]))
def test_the_groups_depend_on_neither_rotation_nor_units(seed, unit):
    ratios = market(seed, 40)
    first, second = profile(ratios), profile(ratios * [unit, 1, 1, 1, 1, 1, 1], rotation="none")
    assert field(first.insurers, "group").tolist() == field(second.insurers, "group").tolist()
    assert field(first.insurers, "distance") == pytest.approx(field(second.insurers, "distance"))


def test_hartigans_statistic_from_the_published_table_5():
    squares = dict(enumerate([2.293, 1.823, 1.684, 1.571, 1.454, 1.404, 1.248, 1.161, 1.137, 1.114], start=4))
    within = {groups: square * (275 - groups) for groups, square in squares.items()}
    found = [hartigan(within[groups], within[groups + 1], 275, groups) for groups in range(4, 13)]
    assert found == pytest.approx([70.8, 23.3, 20.4, 22.5, 10.5, 34.2, 20.9, 6.6, 6.5], abs=0.1)


def test_the_published_table_7_by_line_of_business():
    counts = np.array(
        [
            [20, 18, 1, 4, 18, 15, 28, 2, 22, 10, 10],
            [0, 1, 15, 16, 4, 1, 0, 15, 1, 3, 5],
            [2, 5, 9, 14, 12, 4, 6, 8, 1, 1, 4],
        ]
    )
    levels, members = np.divmod(np.repeat(np.arange(33), counts.ravel()), 11)
    test = compare(Category("business", list("abc"), np.arange(275), levels), members, Context())
    assert [test.chi_square, test.df, test.cramers_v] == pytest.approx([136.394, 20, 0.49799], rel=1e-4)
    assert test.p_value == pytest.approx(stats.chi2_contingency(counts).pvalue, rel=1e-9, abs=0)


def test_each_criterion_chooses_its_number():
    result = profile(groups=None, max_groups=12)
    assert result.group_count == next(trial.groups for trial in result.selection if trial.hartigan <= 10)
    assert "hartigan_not_met" not in codes(result)
    endless = profile(groups=None, max_groups=3, hartigan_threshold=0)
    assert endless.group_count == 3
    assert "hartigan_not_met" in codes(endless)
    assert field(cartera.run("solvency/insurer-profiles", **EXAMPLE).groups, "size").tolist() == [24, 18, 12]


def test_repeated_insurers_cut_the_range_and_ties_go_to_the_earliest_row():
    result = profile(
        np.tile(market(rows=6), (4, 1)), groups=None, factors=2, hartigan_threshold=0, bootstrap=6, seed=1
    )
    assert field(result.selection, "groups").tolist() == [2, 3, 4]
    members = field(result.insurers, "group").tolist()
    order = [(-members.count(group), members.index(group)) for group in (1, 2, 3, 4)]
    assert order == sorted(order)


def test_labels_at_their_edges():
    found = [label(score) for score in (-1.01, -1, -0.5, 0.5, 1, 1.01)]
    assert found == ["very_low", "low", "neutral", "neutral", "high", "very_high"]


def test_winsorizing_clips_the_fit_and_new_insurers_but_not_the_medians():
    ratios = market()
    result = profile(winsorize=0.2, new_data=table(ratios[:9]))
    clipped = profile(np.clip(ratios, *np.quantile(ratios, [0.2, 0.8], axis=0)))
    assert field(result.insurers, "scores") == pytest.approx(field(clipped.insurers, "scores"))
    for name in ("scores", "group", "distance"):
        assert field(result.new_insurers, name) == pytest.approx(field(result.insurers[:9], name))
    members = field(result.insurers, "group")
    for group in result.groups:
        assert (
            list(group.ratio_medians.values()) == np.median(ratios[members == group.group], axis=0).tolist()
        )


def test_without_winsorizing_a_new_insurer_may_lie_far_out():
    result = profile(new_data=table(market()[:1] * 100))
    assert result.new_insurers[0].distance > 20
    assert "extreme_ratio" in codes(result)


def test_ratios_are_computed_and_bad_rows_dropped():
    ratios, divisor = market(), [0, None, -2, *[2] * 87]
    result = profile(
        more={"x": divisor, "name": [None if row == 3 else f"N{row}" for row in range(90)]},
        columns=list("abc"),
        ratios={"sum": {"numerator": ["d", "e"], "denominator": "x"}},
        name_column="name",
    )
    direct = profile(np.column_stack([ratios[2:, :3], (ratios[2:, 3] + ratios[2:, 4]) / divisor[2:]]))
    assert field(result.insurers, "scores") == pytest.approx(field(direct.insurers, "scores"))
    assert (result.observations, result.dropped_rows) == (88, 2)
    assert [(each.row, each.name) for each in result.insurers[:2]] == [(3, "N2"), (4, None)]
    assert {"rows_dropped", "negative_denominator"} <= codes(result)


def test_restarts_improve_on_ward_and_repeat_with_the_seed():
    first, second = (profile(groups=9, restarts=15, seed=4) for _ in range(2))
    assert first == second
    assert first.selection[0].within_ss < profile(groups=9).selection[0].within_ss


def test_stability_tells_real_groups_from_slices():
    overlaps = best_overlaps(np.array([0, 0, 0, 2, 2]), np.array([0, 0, 1, 1, 1]), 3)
    assert overlaps == pytest.approx([2 / 3, np.nan, 2 / 3], nan_ok=True)
    real = cartera.run("solvency/insurer-profiles", **EXAMPLE, bootstrap=10, seed=1)
    assert field(real.groups, "stability").tolist() == [1, 1, 1]
    assert field(profile(bootstrap=35, seed=1).groups, "stability").mean() < 0.8


def test_a_bootstrap_reports_progress_and_can_be_stopped():
    def stop_halfway(done):
        if 0.5 < done < 0.7:
            raise Interrupted

    with pytest.raises(Interrupted):
        INSURER_PROFILES.execute(INSURER_PROFILES.parse(EXAMPLE | {"bootstrap": 10}), Context(stop_halfway))


def test_a_singular_matrix_loses_only_kmo_and_bartlett():
    ratios = market()
    ratios[:, 6] = ratios[:, 0] - ratios[:, 1]
    result = profile(ratios, factors=6)
    assert result.kmo is result.kmo_by_ratio is result.bartlett is None
    assert np.cov(field(result.insurers, "scores").T) == pytest.approx(np.eye(6), abs=1e-9)
    assert any("others: 'a', 'b', 'g'." in notice.message for notice in result.warnings)
    with pytest.raises(cartera.InputError, match="has rank 6"):
        profile(ratios, factors=7)


NOISE = np.random.default_rng(2).normal(size=(90, 7))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"values": market(rows=34)}, {"few_rows"}),
        ({"values": NOISE, "factors": 7}, {"weak_structure"}),
        ({"values": NOISE[:, :3] @ [[1, 0, 1], [0, 1, 1], [0, 0, 0.3]]}, {"low_kmo"}),
        ({"values": NOISE[:, :3] @ [[1, 1, 0], [0, 0.1, 0], [0, 0, 1]]}, {"high_correlation"}),
        ({"values": np.vstack([market(), [300] * 7])}, {"extreme_ratio", "small_group"}),
        ({"compare": ["a"]}, {"comparison_circular", "small_expected_counts"}),
        (
            {"compare": ["x"], "more": {"x": [None, *"y" * 89]}},
            {"comparison_incomplete", "comparison_undefined"},
        ),
        ({"bootstrap": 1}, {"few_resamples"}),
    ],
)
def test_warnings(options, expected):
    assert expected <= codes(profile(**options))


def test_a_sound_market_has_no_warnings():
    assert cartera.run("solvency/insurer-profiles", **EXAMPLE).warnings == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["a", "b"]}, "from 3 to 100 ratios"),
        ({"columns": ["a", "b", "z"]}, "columns/2: The table has no column"),
        ({"columns": ["a", "b", "A"]}, "given twice"),
        ({"more": {"c": ["high"] * 90}}, "must be a number"),
        ({"more": {"c": [0.1] * 90}}, "'c' is constant,"),
        ({"more": {"c": [1] + [0] * 89}, "winsorize": 0.05}, "constant once winsorized"),
        ({"more": {"c": [1e200] + [0] * 89}}, "row 1, is beyond"),
        ({"more": {"c": [None] * 90}}, "'c' is missing"),
        ({"values": market(rows=7)}, "at least 8"),
        ({"values": np.zeros((10_001, 3))}, "10,000 rows"),
        ({"values": np.zeros((10_000, 3)), "bootstrap": 5000}, "minutes of work"),
        ({"groups": 1}, "groups"),
        ({"groups": 89}, "at least 91 insurers"),
        ({"groups": None, "min_groups": 6, "max_groups": 5}, "above max_groups"),
        ({"new_data": table(market()[:, :6])}, "new_data: The table has no column 'g'"),
        ({"compare": ["x"], "more": {"x": [None] * 90}}, "is empty"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(cartera.InputError, match=message):
        profile(**options)
