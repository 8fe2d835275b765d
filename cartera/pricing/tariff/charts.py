"""The charts of a rated portfolio."""

from collections.abc import Iterator

from cartera.core.charts import Axis, Chart, Series
from cartera.pricing.tariff.rate_schema import ChangeBand, RatedPortfolio, RatedSegment

MOST_CHARTED = 60


def charts(result: RatedPortfolio) -> list[Chart]:
    drawn = []
    if result.impact is not None:
        drawn.append(_histogram(result.impact.histogram))
    for place, (column, segments) in enumerate(result.segments.items(), start=1):
        drawn += _by_segment(result, place, column, segments)
    counts = [result.accepted, result.referred, result.declined, result.skipped]
    bars = Series("Policies", ["Accepted", "Referred", "Declined", "Skipped"], counts, "bars")
    return [*drawn, Chart("decisions", "Policies by decision", Axis("Decision"), Axis("Policies"), [bars])]


def _histogram(bands: list[ChangeBand]) -> Chart:
    groups = {
        "Pay less": [band for band in bands if band.lower < 0],
        "Pay the same": [band for band in bands if band.lower == band.upper],
        "Pay more": [band for band in bands if band.lower >= 0 and band.upper != 0],
    }
    series = [
        Series(name, [_label(band) for band in own], [band.policies for band in own], "bars", colour=colour)
        for (name, own), colour in zip(groups.items(), (0, 7, 1), strict=True)
    ]
    return Chart("impact", "Policies by change in premium", Axis("Change"), Axis("Policies"), series)


def _label(band: ChangeBand) -> str:
    if band.upper is None:
        return f"over {band.lower:+.0%}"
    return (
        "none" if band.lower == band.upper else f"{band.lower:+.0%} to {band.upper:+.0%}".replace("+0%", "0%")
    )


def _by_segment(
    result: RatedPortfolio, place: int, column: str, segments: dict[str, RatedSegment]
) -> Iterator[Chart]:
    """Charts are named by the column's place in `by`, since its name may be any text."""
    largest = set(sorted(segments, key=lambda level: -segments[level].total_premium)[:MOST_CHARTED])
    shown = [segment for level, segment in segments.items() if level in largest]
    levels = [level or "(empty)" for level in segments if level in largest]
    subject = column if len(shown) == len(segments) else f"{column} (the {MOST_CHARTED} largest levels)"
    if result.impact is not None:
        series = [
            Series("Segment", levels, [segment.change for segment in shown], "bars"),
            Series("Portfolio", levels, [result.impact.change] * len(shown), "dashed"),
        ]
        yield Chart(
            f"change_by_{place}",
            f"Change in premium by {subject}",
            Axis(column),
            Axis("Change", percent=True),
            series,
        )
    series = [Series("Premium", levels, [segment.total_premium for segment in shown], "bars")]
    if result.loss_ratio is None:
        right, values = (
            Axis("Mean premium"),
            [each.total_premium / each.priced if each.priced else None for each in shown],
        )
    else:
        right, values = Axis("Loss ratio", percent=True), [each.loss_ratio for each in shown]
    series.append(Series(right.title, levels, values, "points", on_right_axis=True))
    yield Chart(
        f"premium_by_{place}",
        f"Premium by {subject}",
        Axis(column),
        Axis(f"Premium, {result.currency}"),
        series,
        right,
    )
