"""A tariff of plain factors, priced in exact fractions. It shares no code with the engine."""

import math
import operator
from fractions import Fraction
from itertools import pairwise

OPS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "in": lambda cell, values: cell in values,
    "not_in": lambda cell, values: cell not in values,
}


def exact(number):
    return Fraction(str(number))


def factor_value(factor, risk):
    if "table" in factor:
        cells = [risk[name] for name in factor["columns"]]
        return next(exact(row[-1]) for row in factor["table"] if row[:-1] == cells)
    cell = risk[factor["column"]]
    if "levels" in factor:
        return exact(factor["levels"].get(cell, factor.get("other")))
    if "bonus_malus" in factor:
        return exact(factor["bonus_malus"][cell - 1])
    if "per" in factor:
        return exact(cell) / exact(factor["per"])
    if "from" in factor:
        return exact(factor["values"][sum(start <= cell for start in factor["from"]) - 1])
    knots = zip(map(exact, factor["points"]), map(exact, factor["values"]), strict=True)
    (x0, y0), (x1, y1) = next(pair for pair in pairwise(knots) if exact(cell) <= pair[1][0])
    return y0 + (y1 - y0) * (exact(cell) - x0) / (x1 - x0)


def price(tariff, risk):
    """The decision, the premium and the tax."""
    fired = {
        rule["decision"]
        for rule in tariff["rules"]
        if all(OPS[test["op"]](risk[test["column"]], test["value"]) for test in rule["when"])
    }
    if "decline" in fired:
        return "decline", None, None
    pure = sum(
        exact(cover["base"]) * math.prod(factor_value(each, risk) for each in cover["factors"].values())
        for cover in tariff["covers"].values()
        if "when" not in cover or risk[cover["when"]]
    )
    margin, fixed, *shares = (
        exact(tariff["loadings"].get(name, 0))
        for name in ("risk_margin", "fixed_expense", "variable_expense", "commission", "profit")
    )
    annual = (pure * (1 + margin) + fixed) / (1 - sum(shares))
    if (renewal := tariff.get("renewal")) and (last := risk[renewal["column"]]) is not None:
        annual = min(annual, exact(last) * (1 + exact(renewal["max_increase"])))
        annual = max(annual, exact(last) * (1 - exact(renewal["max_decrease"])))
    annual = max(annual, exact(tariff["minimum_premium"]))
    term = exact(risk[tariff["term_column"]]) if "term_column" in tariff else 1
    premium = rounded(annual * term, tariff["decimals"])
    tax = rounded(premium * exact(tariff["tax_rate"]), tariff["decimals"])
    return "refer" if "refer" in fired else "accept", premium, tax


def rounded(amount, decimals):
    return Fraction(math.floor(amount * 10**decimals + Fraction(1, 2)), 10**decimals)
