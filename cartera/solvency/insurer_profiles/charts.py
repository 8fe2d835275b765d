"""The charts and headline figures of insurers' profiles."""

from cartera.core.charts import Axis, Chart, Series
from cartera.core.display import Headline
from cartera.solvency.insurer_profiles.result import InsurerProfiles, PlacedInsurer

_MOST_FACTORS, _MOST_LEVELS, _MOST_COMPARISONS, _MOST_UNUSUAL = 8, 8, 4, 10


def charts(result: InsurerProfiles) -> list[Chart]:
    factors = range(min(result.factor_count, _MOST_FACTORS))
    groups = [f"Group {group.group}" for group in result.groups]
    centres = [
        Series(f"Factor {at + 1}", groups, [group.centre[at] for group in result.groups], "bars")
        for at in factors
    ]
    loadings = [
        Series(
            f"Factor {at + 1}", list(result.loadings), [row[at] for row in result.loadings.values()], "bars"
        )
        for at in factors
    ]
    return [
        _map(result),
        Chart("centres", "Profile of each group", Axis("Peer group"), Axis("Mean score"), centres),
        Chart("loadings", "What each factor stands for", Axis("Ratio"), Axis("Loading"), loadings),
        _scree(result),
        *([_selection(result)] if len(result.selection) > 1 else []),
        _unusual(result),
        *_comparisons(result, groups),
    ]


def _map(result: InsurerProfiles) -> Chart:
    is_flat = result.factor_count == 1

    def points(name: str, insurers: list[PlacedInsurer], colour: int) -> Series:
        heights = [insurer.group if is_flat else insurer.scores[1] for insurer in insurers]
        return Series(name, [insurer.scores[0] for insurer in insurers], heights, "points", colour=colour)

    # Black is kept for the new insurers.
    colours = (0, 1, 2, 3, 4, 5, 7) if result.new_insurers else range(8)
    series = [
        points(
            f"Group {at + 1}",
            [each for each in result.insurers if each.group == at + 1],
            colours[at % len(colours)],
        )
        for at in range(result.group_count)
    ]
    if result.new_insurers:
        series.append(points("New insurers", result.new_insurers, 6))
    return Chart(
        "map", "Insurers by peer group", Axis("Factor 1"), Axis("Group" if is_flat else "Factor 2"), series
    )


def _scree(result: InsurerProfiles) -> Chart:
    values, kept = result.eigenvalues, result.factor_count
    series = [
        Series("Kept", range(1, kept + 1), values[:kept], "bars"),
        Series("All components", range(1, len(values) + 1), values, "line_points", colour=0),
        Series("One ratio's variance", [1, len(values)], [1, 1], "dashed", colour=7),
    ]
    return Chart("scree", "Variance of each component", Axis("Component"), Axis("Eigenvalue"), series)


def _selection(result: InsurerProfiles) -> Chart:
    trials = result.selection
    counts = [trial.groups for trial in trials]
    series = [
        Series("Silhouette", counts, [trial.silhouette for trial in trials], "line_points"),
        Series("Hartigan", counts, [trial.hartigan for trial in trials], "line_points", on_right_axis=True),
    ]
    title = f"Choice of the number of groups: {result.group_count}"
    return Chart(
        "selection", title, Axis("Groups"), Axis("Mean silhouette"), series, Axis("Hartigan's statistic")
    )


def _unusual(result: InsurerProfiles) -> Chart:
    farthest = sorted(result.insurers, key=lambda insurer: -insurer.distance)[:_MOST_UNUSUAL]
    names = [insurer.name or f"Row {insurer.row}" for insurer in farthest]
    if len(set(names)) < len(names):
        names = [f"{name} (row {insurer.row})" for name, insurer in zip(names, farthest, strict=True)]
    bars = Series("Distance", names, [insurer.distance for insurer in farthest], "bars")
    return Chart(
        "unusual", "Insurers least like their peers", Axis("Insurer"), Axis("Distance to the centre"), [bars]
    )


def _comparisons(result: InsurerProfiles, groups: list[str]) -> list[Chart]:
    legible = [(name, test) for name, test in result.comparisons.items() if len(test.counts) <= _MOST_LEVELS]
    return [
        Chart(
            f"comparison_{number}",
            f"Groups by {name}",
            Axis("Peer group"),
            Axis("Insurers"),
            [Series(level, groups, counts, "bars") for level, counts in test.counts.items()],
        )
        for number, (name, test) in enumerate(legible[:_MOST_COMPARISONS], start=1)
    ]


def headlines(result: InsurerProfiles) -> list[Headline]:
    chosen = next(trial for trial in result.selection if trial.groups == result.group_count)
    return [
        Headline("Insurers", result.observations),
        Headline("Factors", result.factor_count),
        Headline("Variance explained", result.variance_explained, "%"),
        Headline("Peer groups", result.group_count),
        Headline("Mean silhouette", chosen.silhouette),
    ]
