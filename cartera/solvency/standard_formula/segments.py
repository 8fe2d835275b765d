"""From the table of volumes and a segment's options to its volume and standard deviation."""

from collections import Counter

import numpy as np

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.errors import InputError, blame, quote
from cartera.core.tables import Table
from cartera.solvency.spellings import described, spelling_key
from cartera.solvency.standard_formula import formulas, parameters
from cartera.solvency.standard_formula.formulas import Volumes
from cartera.solvency.standard_formula.parameters import Calibration, Deviations
from cartera.solvency.standard_formula.request import SegmentOptions
from cartera.solvency.standard_formula.result import SegmentRisk

_LATER_PREMIUMS = {
    "future_existing": 1.0,
    "future_new": 1.0,
    "future_new_multi_year": parameters.MULTI_YEAR_WEIGHT,
}
_COLUMNS = ("segment", "region", "premium_next", "premium_last", "reserve", *_LATER_PREMIUMS)


def read_volumes(table: Table, context: Context) -> dict[str, Volumes]:
    segments = _read_segments(table)
    columns = (
        table.column("premium_next", field="data").numbers(at_least=0),
        table.column("premium_last", field="data").numbers(at_least=0),
        _read_later_premiums(table),
        table.column("reserve", field="data").numbers(),
    )
    used = {table.find(name) for name in _COLUMNS}
    # A misspelt optional column would otherwise lower the capital unseen.
    if unused := [name for name in table.names if name not in used]:
        context.warn(
            "unused_columns",
            f"These columns were not used: {', '.join(map(quote, unused[:10]))}. "
            f"The formula reads {', '.join(_COLUMNS)}.",
        )
    by_row, regions = np.array(segments), _read_regions(table, segments, context)
    return {
        name: Volumes(
            *(np.bincount(regions[by_row == name], cells[by_row == name]).astype(float) for cells in columns)
        )
        for name in dict.fromkeys(segments)
    }


def _read_segments(table: Table) -> list[str]:
    labels = table.column("segment", field="data").labels(warn_similar=False)
    names = {label: parameters.segment_named(label.strip()) for label in dict.fromkeys(labels)}
    with blame("data"):
        for name in names.values():
            parameters.check_segment(name)
    return [names[label] for label in labels]


def _read_regions(table: Table, segments: list[str], context: Context) -> Integers:
    """Each row's place among the regions of its segment. Two spellings of a region have one place."""
    labels = [""] * table.height
    if table.find("region"):
        labels = table.column("region", field="data").labels(warn_similar=False)
    (name, region), rows = Counter(zip(segments, labels, strict=True)).most_common(1)[0]
    if rows > 1:
        where = f" in the region {quote(region)}" if region else ""
        raise InputError(
            f"There are {rows} rows for {name}{where}. Add them up, or tell them apart in the column region.",
            field="data",
        )
    spellings: dict[str, dict[str, list[int]]] = {}
    for row, (segment, label) in enumerate(zip(segments, labels, strict=True)):
        spellings.setdefault(segment, {}).setdefault(spelling_key(label), []).append(row)
    places, merged = np.zeros(table.height, dtype=np.int64), []
    for regions in spellings.values():
        for place, own in enumerate(regions.values()):
            places[own] = place
            if len(own) > 1:
                merged.append(tuple(labels[row] for row in own))
    if merged:
        context.warn(
            "regions_merged",
            "These regions differ only in letter case or spacing, so their rows were added up as one region: "
            f"{described(list(dict.fromkeys(merged)))}. If they are different, give them different names.",
        )
    return places


def _read_later_premiums(table: Table) -> Floats:
    total = np.zeros(table.height)
    for name, weight in _LATER_PREMIUMS.items():
        if table.find(name):
            premiums = table.column(name, field="data").numbers(at_least=0, allow_missing=True)
            total += weight * np.nan_to_num(premiums)
    return total


def assess_segment(
    name: str, volumes: Volumes, options: SegmentOptions, calibration: Calibration, context: Context
) -> SegmentRisk:
    """The segment on its own: its contribution is its standalone charge until it is combined with others."""
    if (volumes.reserves < 0).any():
        where = "the volume" if volumes.reserves.sum() < 0 else "the geographic factor"
        context.warn("reserve_floored", f"{name} has a negative reserve, which counts as 0 in {where}.")
    if options.non_proportional_cover and name not in parameters.NP_ADJUSTED_SEGMENTS:
        context.warn("cover_ignored", f"A non-proportional cover does not lower the standard sd of {name}.")
    factor = _geographic_factor(name, volumes, options, calibration, context)
    volume = (volumes.premium + volumes.reserve) * (0.75 + 0.25 * factor)
    deviations = _deviations(name, options, calibration)
    sd = formulas.segment_sd(volumes.premium, volumes.reserve, *deviations)
    standalone = formulas.charge(volume, sd, lognormal=calibration == "qis5")
    return SegmentRisk(
        premium_volume=volumes.premium,
        reserve_volume=volumes.reserve,
        geographic_factor=factor,
        volume=volume,
        premium_sd=deviations.premium,
        reserve_sd=deviations.reserve,
        sd=sd,
        standalone_scr=standalone,
        contribution=standalone,
    )


def _geographic_factor(
    name: str, volumes: Volumes, options: SegmentOptions, calibration: Calibration, context: Context
) -> float:
    if not options.has_own_sd and name not in parameters.UNDIVERSIFIED_SEGMENTS[calibration]:
        return volumes.concentration
    if len(volumes.reserves) > 1:
        reason = "with an own standard deviation" if options.has_own_sd else f"under {calibration}"
        context.warn("regions_ignored", f"{name} gets no credit for its spread over regions {reason}.")
    return 1.0


def _deviations(name: str, options: SegmentOptions, calibration: Calibration) -> Deviations:
    premium, reserve = parameters.standard_deviations(name, calibration)
    if options.np_adjustment is not None:
        premium *= options.np_adjustment
    elif name in parameters.NP_ADJUSTED_SEGMENTS and (
        calibration == "delegated_2015_35" or options.non_proportional_cover
    ):
        premium *= parameters.NP_ADJUSTMENT
    if cover := options.adverse_development_cover:
        with blame("segments", name, "adverse_development_cover"):
            reserve *= formulas.cover_factor(
                reserve,
                nominal_reserve=cover.nominal_reserve,
                attachment=cover.attachment,
                limit=cover.limit,
                share=cover.share,
                premium=cover.additional_premium,
            )
    credibility = 1.0 if options.years is None else parameters.credibility(name, options.years)

    def blended(own: float | None, standard: float) -> float:
        return standard if own is None else credibility * own + (1 - credibility) * standard

    return Deviations(blended(options.premium_sd, premium), blended(options.reserve_sd, reserve))
