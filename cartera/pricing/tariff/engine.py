"""The engine: a tariff, compiled once, that prices one risk or a whole portfolio by the same arithmetic."""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from cartera.core.errors import InputError, listed, quote
from cartera.pricing.tariff import factors, lookups
from cartera.pricing.tariff.document import Tariff, TariffCover, TariffRenewal
from cartera.pricing.tariff.money import MOST_CENTS, whole_cents
from cartera.pricing.tariff.needs import FlagColumn, NumberColumn
from cartera.pricing.tariff.risk_schema import Asked, risk_schema
from cartera.pricing.tariff.risks import Need, OneRisk, Risks, Values
from cartera.pricing.tariff.rules import Rule, Verdict, underwrite
from cartera.pricing.tariff.scoring import model_factor

_TERM, _RENEWAL = "the term in years", "the renewal cap"


class Amounts(NamedTuple):
    """The running amounts. They mean nothing for a risk that is declined or refused."""

    pure: Values
    loaded: Values
    capped: Values
    annual: Values
    premium_cents: Values
    tax_cents: Values


def _compile(factor: factors.Factor) -> lookups.Multiplier:
    match factor:
        case factors.LevelsFactor():
            return lookups.ByLevel(factor.column, factor.levels, factor.other)
        case factors.BandsFactor():
            return lookups.ByBand(factor)
        case factors.CurveFactor():
            return lookups.OnCurve(factor)
        case factors.AmountFactor():
            return lookups.PerAmount(factor)
        case factors.TableFactor():
            return lookups.ByCombination(factor)
        case factors.BonusMalusFactor():
            scale = {str(number): level for number, level in enumerate(factor.bonus_malus, start=1)}
            return lookups.ByLevel(factor.column, scale)
    return model_factor(factor.model.stored)


class _Cover:
    def __init__(self, name: str, cover: TariffCover) -> None:
        self.name, self.base, self.asker = name, float(cover.base), f"the cover {quote(name)}"
        self.switch = None if cover.when is None else FlagColumn(cover.when)
        self.factors = [
            (label, f"the factor {quote(label)} of {self.asker}", _compile(factor))
            for label, factor in cover.factors.items()
        ]

    def pure_premium(self, risks: Risks, breakdown: dict[str, Any] | None) -> Values:
        pure, values, terms = self.base, {}, {}
        for label, risks.asker, factor in self.factors:
            if breakdown is None:
                pure = pure * factor.value(risks)
                continue
            value, by_term = factor.explained(risks)
            values[label] = value = float(value)
            pure = pure * value
            if by_term is not None:
                terms[label] = by_term
        if breakdown is not None:
            breakdown[self.name] = {
                "pure_premium": pure,
                "base": self.base,
                "factors": values,
                "terms": terms,
            }
        return pure


class _Renewal:
    def __init__(self, renewal: TariffRenewal) -> None:
        self._column = NumberColumn(renewal.column, 0, open_low=True)
        self._most = math.inf if renewal.max_increase is None else 1 + renewal.max_increase
        # As decimals, since 1 - 0.999 has lost three digits in binary.
        self._least = 0.0 if renewal.max_decrease is None else float(1 - Decimal(repr(renewal.max_decrease)))
        wanted = "last year's annual premium, above 0, or nothing for new business"
        self.need = Need(renewal.column, wanted, {"type": ["number", "null"], "exclusiveMinimum": 0})

    def cap(self, annual: Values, risks: Risks) -> Values:
        column, previous = self.need.column, risks.numbers(self.need.column)
        risks.require(self._column.holds(previous) | risks.empty(column), (column,), self.need.wanted)
        # New business is NaN, which fails both comparisons.
        least, most = previous * self._least, previous * self._most
        return risks.where(annual < least, least, risks.where(annual > most, most, annual))


class Engine:
    """It holds nothing of any risk, so threads can share it."""

    def __init__(self, tariff: Tariff) -> None:
        self.tariff, self.cents_per_unit = tariff, 10.0**tariff.decimals
        self._rules = [Rule(rule) for rule in tariff.rules]
        self._covers = [_Cover(name, cover) for name, cover in tariff.covers.items()]
        self._renewal = None if tariff.renewal is None else _Renewal(tariff.renewal)
        self._term = (
            None if tariff.term_column is None else NumberColumn(tariff.term_column, 0, open_low=True)
        )
        self._retained = tariff.loadings.retained
        switches = dict.fromkeys(quote(cover.when) for cover in tariff.covers.values())
        self._no_cover = f"has no cover that applies. Set one of {listed(list(switches))} to true"
        most = MOST_CENTS / self.cents_per_unit
        self._too_large = f"gives an amount that overflows, or a premium above {most:g}. Check the units"

    def quote(self, risk: Mapping[str, Any]) -> dict[str, Any]:
        """A `Price`, as plain JSON. A refusal lists every bad column, by its path within the risk."""
        if not isinstance(risk, Mapping):
            raise InputError("Give the risk as an object, from column name to value.")
        risks, covers = OneRisk(risk), dict[str, Any]()
        verdict, amounts = self.price(risks, covers)
        if risks.faults:
            raise InputError.of(list(risks.faults.values()))
        decision = "decline" if verdict.declined else "refer" if verdict.referred else "accept"
        reasons = [rule.reason for rule, _ in verdict.fired if rule.decision == decision]
        answer = {
            "decision": decision,
            "reasons": reasons,
            "warnings": risks.warnings(),
            "currency": self.tariff.currency,
        }
        if verdict.declined:
            return (
                answer
                | dict.fromkeys(("pure_premium", "premium", "tax", "total"))
                | {"covers": {}, "steps": []}
            )
        pure, loaded, capped, annual, premium, tax = map(float, amounts)
        premium, tax, total = (cents / self.cents_per_unit for cents in (premium, tax, premium + tax))
        steps = [
            {"name": "pure_premium", "amount": pure},
            {"name": "loadings", "amount": loaded},
            {"name": "renewal", "amount": capped},
            {"name": "minimum_premium", "amount": annual},
            {"name": "term", "amount": premium},
            {"name": "tax", "amount": total},
        ]
        figures = {"pure_premium": pure, "premium": premium, "tax": tax, "total": total}
        return answer | figures | {"covers": covers, "steps": steps}

    def price(self, risks: Risks, breakdown: dict[str, Any] | None = None) -> tuple[Verdict, Amounts]:
        """Refusals are left with `risks`. For a single risk, `breakdown` is filled by cover."""
        with np.errstate(all="ignore"):
            verdict = underwrite(self._rules, risks)
            return verdict, self._load(self._pure_premium(risks, verdict.declined ^ True, breakdown), risks)

    def _pure_premium(self, risks: Risks, insurable: Values, breakdown: dict[str, Any] | None) -> Values:
        pure: Values = 0.0
        covered: Values = False
        for cover in self._covers:
            risks.asker, risks.needed = cover.asker, insurable
            applies = True if cover.switch is None else cover.switch.read(risks)
            covered, risks.needed = covered | applies, insurable & applies
            if risks.any(risks.needed):
                pure = pure + risks.where(applies, cover.pure_premium(risks, breakdown), 0.0)
        risks.asker, risks.needed = "the tariff", insurable
        risks.require_figure(covered, self._no_cover)
        return pure

    def _load(self, pure: Values, risks: Risks) -> Amounts:
        tariff, loadings = self.tariff, self.tariff.loadings
        capped = loaded = (pure * (1 + loadings.risk_margin) + loadings.fixed_expense) / self._retained
        if self._renewal is not None:
            risks.asker = _RENEWAL
            capped = self._renewal.cap(loaded, risks)
        annual = risks.where(capped < tariff.minimum_premium, tariff.minimum_premium, capped)
        risks.asker = _TERM
        cents = annual * (1.0 if self._term is None else self._term.read(risks)) * self.cents_per_unit
        risks.asker = "the tariff"
        # A renewal cap must not hide an overflow.
        risks.require_figure((loaded < math.inf) & (cents <= MOST_CENTS), self._too_large)
        premium = whole_cents(cents)
        return Amounts(pure, loaded, capped, annual, premium, whole_cents(premium * tariff.tax_rate))

    def risk_schema(self) -> dict[str, Any]:
        """The JSON Schema of a risk that this tariff prices."""
        always: list[Asked] = []
        sometimes: list[Asked] = [(_RENEWAL, self._renewal.need)] if self._renewal else []
        switched: dict[str, list[Asked]] = {}
        for cover in self._covers:
            asked = [(asker, need) for _, asker, factor in cover.factors for need in factor.needs]
            if cover.switch is None:
                always += asked
            else:
                always.append((cover.asker, cover.switch.need))
                switched.setdefault(cover.switch.need.column, []).extend(asked)
        for rule in self._rules:
            asked = [(rule.asker, condition.need) for condition in rule.conditions]
            # One condition that fails spares the columns of the others.
            (always if len({need.column for _, need in asked}) == 1 else sometimes).extend(asked)
        if self._term is not None:
            always.append((_TERM, self._term.need))
        return risk_schema(always, sometimes, switched)
