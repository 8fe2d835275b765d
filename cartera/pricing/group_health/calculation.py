"""`pricing/group-health`: a tariff by minimum bias, and the quote for an employer's scheme."""

import numpy as np

from cartera.core.calculation import Calculation
from cartera.core.context import Context
from cartera.core.display import Headline, words
from cartera.core.schema import finite_or_none
from cartera.pricing.group_health.cells import Cells, read_cells
from cartera.pricing.group_health.charts import tariff_charts
from cartera.pricing.group_health.minimum_bias import fit_frequency
from cartera.pricing.group_health.model import GroupHealthModel, ObservedFrequencies, StoredTariff
from cartera.pricing.group_health.quote import quote_scheme
from cartera.pricing.group_health.request import GroupHealthRequest
from cartera.pricing.group_health.result import Cell, FrequencyLevel, FrequencyTariff, GroupHealthFit
from cartera.pricing.group_health.severity import by_level, chosen_severity, compare_methods

MOST_CELLS_LISTED = 100_000
_LIGHT_ROWS = 500


def group_health(request: GroupHealthRequest, context: Context) -> GroupHealthFit:
    """Build a tariff by minimum bias from a portfolio's claims, and quote a scheme from its census.

    The rows are banded and added up into cells. The cost per claim is fitted to the cells by one of ten
    methods and, given exposure, the frequency by a Poisson model. A quote blends that tariff with the
    scheme's own record, and adds trend and loadings. The fit is a model that predicts. For standard errors
    and tests, use `regression/glm`.
    """
    with context.stage(0, 0.2):
        cells = read_cells(request, context)
    with context.stage(0.2, 0.4):
        tariff, severity = chosen_severity(request, cells, context)
        stored_frequency, frequency = _frequency(request, cells, context)
    model = GroupHealthModel(
        factors=cells.factors, severity=StoredTariff.of(tariff), frequency=stored_frequency
    )
    quote = None if request.census is None else quote_scheme(request, request.census, model, context)
    if quote is None and (unused := _quote_settings(request)):
        context.warn(
            "unused_fields", f"Without a census there is no quote, so these had no effect: {unused}."
        )
    with context.stage(0.4, 0.9):
        comparison = compare_methods(cells, request.additive, context) if request.compare else None
    return GroupHealthFit(
        method=request.method,
        base_levels={f.name: f.levels[base] for f, base in zip(cells.factors, cells.bases, strict=True)},
        severity=severity,
        comparison=comparison,
        frequency=frequency,
        cell_count=len(cells.claims),
        cells=_listed_cells(cells, model, context),
        quote=quote,
        stored_model=model,
    )


def _quote_settings(request: GroupHealthRequest) -> str:
    names = (
        "trend_rate",
        "trend_years",
        "expense_per_member",
        "commission_rate",
        "expense_rate",
        "profit_rate",
    )
    return ", ".join(name for name in names if getattr(request, name))


def _frequency(
    request: GroupHealthRequest, cells: Cells, context: Context
) -> tuple[StoredTariff | ObservedFrequencies | None, FrequencyTariff | None]:
    if cells.exposures is None:
        return None, None
    used = cells.exposures > 0
    claims, exposures = cells.claims[used], cells.exposures[used]
    if request.frequency_model == "observed":
        codes = [places[used].tolist() for places in cells.codes]
        return ObservedFrequencies(codes=codes, frequencies=(claims / exposures).tolist()), None
    fit = fit_frequency(cells.design(used), claims, exposures, cells.bases, context.checkpoint)
    if not fit.converged:
        context.warn(
            "not_converged", "The fit of the frequency stopped short of a maximum. Do not rely on it."
        )
    relativities = {
        name: {level: FrequencyLevel(relativity=value) for level, value in levels.items()}
        for name, levels in by_level(cells, fit.tariff.effects).items()
    }
    shown = FrequencyTariff(base=fit.tariff.base, relativities=relativities, converged=fit.converged)
    return StoredTariff.of(fit.tariff), shown


def _listed_cells(cells: Cells, model: GroupHealthModel, context: Context) -> list[Cell]:
    if len(cells.claims) > MOST_CELLS_LISTED:
        context.warn(
            "cells_truncated",
            f"Only the first {MOST_CELLS_LISTED:,} of {len(cells.claims):,} cells are listed. All were "
            "fitted, and the model predicts any of them.",
        )
    shown = slice(MOST_CELLS_LISTED)
    codes, claims = [places[shown] for places in cells.codes], cells.claims[shown]
    absent = np.full(len(claims), np.nan)
    exposures = absent if cells.exposures is None else cells.exposures[shown]
    frequencies = absent if model.frequency is None else model.frequency.price(codes)
    figures = np.column_stack(
        [claims, cells.amounts[shown], model.severity.price(codes), exposures, frequencies]
    )
    return [
        Cell(
            levels={
                factor.name: factor.levels[place] for factor, place in zip(cells.factors, row, strict=True)
            },
            claims=count,
            observed_severity=amount / count if count else None,
            severity=severity,
            exposure=finite_or_none(exposure),
            frequency=finite_or_none(frequency),
            pure_premium=finite_or_none(frequency * severity),
        )
        for row, (count, amount, severity, exposure, frequency) in zip(
            np.column_stack(codes).tolist(), figures.tolist(), strict=True
        )
    ]


def _is_heavy(request: GroupHealthRequest) -> bool:
    rows = request.data.height + (0 if request.census is None else request.census.height)
    return rows > _LIGHT_ROWS or len(request.factors) > 5


def _headlines(result: GroupHealthFit) -> list[Headline]:
    quote = result.quote
    return [
        Headline("Scheme premium", quote.premium if quote else None),
        Headline("Premium per member", quote.premium_per_member if quote else None),
        Headline("Expected loss ratio", quote.loss_ratio if quote else None, "%"),
        Headline("Base cost per claim", result.severity.base),
        Headline("Base frequency", result.frequency.base if result.frequency else None),
        Headline("Method", words(result.method)),
    ]


GROUP_HEALTH = Calculation(
    name="pricing/group-health",
    summary="A tariff by minimum bias, and the quote for an employer's scheme.",
    request=GroupHealthRequest,
    result=GroupHealthFit,
    function=group_health,
    example={
        "data": {
            "columns": {
                "age": [10, 10, 30, 30, 50, 50],
                "sex": ["female", "male", "female", "male", "female", "male"],
                "member_years": [1900, 2000, 4100, 4400, 2300, 2600],
                "claims": [130, 155, 520, 350, 345, 360],
                "amount": [117000, 148000, 702000, 511000, 724000, 857000],
            }
        },
        "factors": ["age", "sex"],
        "claims": "claims",
        "amount": "amount",
        "exposure": "member_years",
        "bands": {"age": [0, 20, 45]},
        "census": {
            "columns": {"age": [8, 34, 52], "sex": ["male", "female", "male"], "members": [40, 120, 60]}
        },
        "trend_rate": 0.08,
        "trend_years": 1.5,
        "experience": {"amount": 96000, "member_years": 420, "trend_years": 1.5, "credibility": 0.25},
        "expense_per_member": 10.0,
        "commission_rate": 0.1,
        "profit_rate": 0.05,
    },
    charts=tariff_charts,
    headlines=_headlines,
    is_heavy=_is_heavy,
)
