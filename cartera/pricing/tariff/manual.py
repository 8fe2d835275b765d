"""The rate manual: a tariff as tables, from which a price can be worked out by hand."""

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.formula import Encoding
from cartera.core.formula.effects import Effects
from cartera.core.formula.factors import Levelled
from cartera.core.models import LinearForm
from cartera.core.sheets import Cell, Grid, Sheet
from cartera.pricing.tariff.document import Tariff, TariffCover
from cartera.pricing.tariff.factors import (
    AmountFactor,
    BandsFactor,
    BonusMalusFactor,
    CurveFactor,
    Factor,
    LevelsFactor,
    TableFactor,
)
from cartera.pricing.tariff.model_factor import ModelFactor

_PAIRS = ("Item", "Value")


def rate_manual(tariff: Tariff, about: Mapping[str, Cell]) -> list[Sheet]:
    """A sheet for each cover, then the loadings, the rules, and what `about` says of the version."""
    covers = [Sheet(name, list(_cover(name, cover))) for name, cover in tariff.covers.items()]
    rules = [
        [
            " and ".join(rule_condition(each.column, each.op, each.value) for each in rule.when),
            rule.decision,
            rule.reason,
        ]
        for rule in tariff.rules
    ]
    return [
        *covers,
        Sheet("Loadings", [Grid("Loadings", (*_PAIRS, "Meaning"), _loadings(tariff))]),
        Sheet("Rules", [Grid("Rules", ("When", "Decision", "Reason"), rules)]),
        Sheet("Version", [Grid("Version", _PAIRS, [*about.items(), ("currency", tariff.currency)])]),
    ]


def _cover(name: str, cover: TariffCover) -> Iterator[Grid]:
    terms: list[tuple[Cell, Cell]] = [("base", cover.base), ("applies when", cover.when or "always")]
    yield Grid(name, _PAIRS, terms, "The pure premium for a year is the base times every factor below.")
    for label, factor in cover.factors.items():
        yield from _model(label, factor) if isinstance(factor, ModelFactor) else [_factor(label, factor)]


def _factor(name: str, factor: Factor) -> Grid:
    match factor:
        case LevelsFactor():
            other = [] if factor.other is None else [("any other", factor.other)]
            return Grid(name, (factor.column, "Factor"), [*factor.levels.items(), *other])
        case BandsFactor():
            bands = list(zip(factor.from_, [*factor.from_[1:], factor.to], factor.values, strict=True))
            return Grid(name, (f"{factor.column} from", "to below", "Factor"), bands)
        case CurveFactor():
            points = list(zip(factor.points, factor.values, strict=True))
            return Grid(name, (factor.column, "Factor"), points, "Linear between these points.")
        case AmountFactor():
            return Grid(name, ("Column", "Divided by"), [(factor.column, factor.per)])
        case TableFactor():
            return Grid(name, (*factor.columns, "Factor"), factor.table)
    assert isinstance(factor, BonusMalusFactor)
    return Grid(name, (factor.column, "Factor"), list(enumerate(factor.bonus_malus, start=1)))


def _model(name: str, factor: ModelFactor) -> Iterator[Grid]:
    stored, source = factor.model.stored, f"The model of job {factor.job}." if factor.job else "A model."
    if (form := stored.linear_form()) is None:
        note = f"{source} Its expected value for one unit of exposure, from these stored figures."
        yield Grid(name, _PAIRS, list(_leaves(stored.model_dump(mode="json"))), note)
        return
    yield _coefficients(name, form, source)
    if form.mean is None:
        yield from _multiplier_tables(name, form)
    if ranges := [(each.name, each.low, each.high) for each in form.encoding.ranges]:
        note = "A price outside them is extrapolated."
        yield Grid(f"{name}: ranges in the data", ("Variable", "Least", "Greatest"), ranges, note)
    if coding := list(_coding(form.encoding)):
        yield Grid(f"{name}: how its variables are coded", _PAIRS, coding)


def _coefficients(name: str, form: LinearForm, source: str) -> Grid:
    terms, coefficients = form.encoding.names(), form.coefficients
    if form.shift:
        terms, coefficients = [*terms, "Constant shift"], np.append(coefficients, form.shift)
    if form.offset:
        terms, coefficients = [*terms, f"{form.offset} (offset)"], np.append(coefficients, 1.0)
    if form.mean is not None:
        note = f"{source} Its link is not the logarithm, so the terms add up inside it."
        return Grid(name, ("Term", "Coefficient"), list(zip(terms, coefficients.tolist(), strict=True)), note)
    rows = list(zip(terms, coefficients.tolist(), _relativities(coefficients), strict=True))
    note = f"{source} Multiply the relativities that apply; that of a number is raised to its value."
    if any(len(block.parts) > 1 for block in form.encoding.blocks):
        note += " A term with a colon applies as well, where all of its parts do."
    return Grid(name, ("Term", "Coefficient", "Relativity"), rows, note)


def _multiplier_tables(name: str, form: LinearForm) -> Iterator[Grid]:
    """The same model by level and value, since nobody can work out a spline from its coefficients."""
    effects, encoding = Effects(form.encoding), form.encoding
    is_plain = all(len(block.parts) < 2 for block in encoding.blocks)
    if not effects.has_ranges or (is_plain and all(isinstance(each, Levelled) for each in encoding.factors)):
        return
    (base,) = _relativities(np.array([effects.base() @ form.coefficients + form.shift]))
    offset = f", and by the exponential of {form.offset}" if form.offset else ""
    note = f"The same model as tables. Multiply this base by one figure from each of them{offset}."
    yield Grid(f"{name}: as tables", _PAIRS, [("base", base)], note)
    for table in effects.tables():
        sides, values = table.variables, _relativities(table.own @ form.coefficients)
        keys = [side.points.tolist() if side.levels is None else side.levels for side in sides]
        title, header = f"{name}: {table.name}", [side.name for side in sides]
        if len(sides) == 1:
            yield Grid(title, (*header, "Relativity"), list(zip(keys[0], values, strict=True)))
            continue
        across = [f"{header[-1]} {label}" for label in sides[-1].labels]
        rows = [
            (*down, *values[place * len(across) : (place + 1) * len(across)])
            for place, down in enumerate(product(*keys[:-1]))
        ]
        yield Grid(title, (*header[:-1], *across), rows)


def _relativities(logs: Floats) -> list[float | None]:
    with np.errstate(over="ignore"):
        return [value if value < np.inf else None for value in np.exp(logs).tolist()]


def _coding(encoding: Encoding) -> Iterator[tuple[str, Cell]]:
    """Base levels, cut points and knots. The other levels stand in the names of the terms."""
    for factor in encoding.factors:
        shown = {"name", "expression", "kind", *(["levels"] if isinstance(factor, Levelled) else [])}
        yield from _leaves(factor.model_dump(mode="json", exclude=shown), factor.name)


def _leaves(node: object, path: str = "") -> Iterator[tuple[str, Cell]]:
    if isinstance(node, dict | list):
        for key, value in node.items() if isinstance(node, dict) else enumerate(node, start=1):
            if "covariance" not in str(key):  # No price depends on it, and it is most of a model.
                yield from _leaves(value, f"{path} {key}".strip())
    elif isinstance(node, str | int | float):
        yield path, node


def _loadings(tariff: Tariff) -> list[tuple[Cell, Cell, Cell]]:
    loadings, renewal = tariff.loadings, tariff.renewal
    rows: list[tuple[Cell, Cell, Cell]] = [
        ("risk_margin", loadings.risk_margin, "Added to the pure premium, as a share of it."),
        ("fixed_expense", loadings.fixed_expense, "Added next, for each policy and year."),
        ("variable_expense", loadings.variable_expense, "A share of the premium."),
        ("commission", loadings.commission, "A share of the premium."),
        (
            "profit",
            loadings.profit,
            "A share of the premium. The sum so far is divided by 1 less these three.",
        ),
    ]
    if renewal:
        rows += [
            ("renewal column", renewal.column, "Last year's annual premium. Empty for new business."),
            ("max_increase", renewal.max_increase, "The largest rise on it, as a share. Empty: no cap."),
            ("max_decrease", renewal.max_decrease, "The largest fall on it, as a share. Empty: no cap."),
        ]
    return [
        *rows,
        ("minimum_premium", tariff.minimum_premium, "The least annual premium."),
        ("term_column", tariff.term_column, "The annual premium is multiplied by it. Empty: one year."),
        ("tax_rate", tariff.tax_rate, "A share of the rounded premium."),
        ("decimals", tariff.decimals, "The premium and the tax are rounded to these, halves away from zero."),
    ]


def rule_condition(column: str, op: str, value: object) -> str:
    values = value if isinstance(value, list) else [value]
    written = ", ".join(str(each).lower() if isinstance(each, bool) else str(each) for each in values)
    return f"{column} {op.replace('_', ' ')} {f'({written})' if isinstance(value, list) else written}"
