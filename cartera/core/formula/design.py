"""The design matrix of a fit: its coding is learnt from the rows, and its rank is checked."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import linalg

from cartera.core.arrays import Floats
from cartera.core.errors import InputError, listed, quote
from cartera.core.formula.encoding import INTERCEPT, Block, Encoding, Part, row_chunks
from cartera.core.formula.factors import AnyFactor, Levelled
from cartera.core.formula.learning import learn_factor
from cartera.core.formula.limits import MOST_VALUE, check_size
from cartera.core.formula.parsing import Formula
from cartera.core.formula.ranges import learn_ranges
from cartera.core.formula.recipes import Recipe
from cartera.core.tables import Table

_ALIASED = 1e-8
"""A column is aliased if no more than this share of its length is left beside the columns before it."""


@dataclass(frozen=True)
class Design:
    encoding: Encoding
    names: list[str]
    matrix: Floats
    whitening: Floats
    """T for which the columns of `matrix @ T` are orthogonal and have a weighted mean square of 1.

    Fit on those, and the regressors' units and origins cannot matter. T times that fit is the user's.
    """


def build_design(
    formula: Formula,
    table: Table,
    *,
    weights: Floats | None = None,
    base_levels: Mapping[str, str] | None = None,
    unmerged: Table | None = None,
) -> Design:
    """`weights` are repeat counts. `base_levels`, by column, serve where the formula names no base.

    If a row of `table` stands for all those in its bands, `unmerged` has the rows whose ranges are kept.
    """
    weights = np.ones(table.height) if weights is None else weights
    recipes = formula.recipes
    check_size(table.height, len(recipes))
    encoding = lay_out(formula, _learn_factors(recipes, table, weights, base_levels or {}))
    matrix, names = encoding.encode(table), encoding.names()
    if twice := [quote(name) for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"Two coefficients would be called {listed(twice)}. Rename that column.")
    if len(names) > (rows := np.count_nonzero(weights)):
        raise InputError(f"{rows:,} rows cannot determine {len(names):,} coefficients. Use fewer terms.")
    if unmerged is None:
        unmerged = table if rows == table.height else table.take(np.flatnonzero(weights))
    encoding.ranges = learn_ranges(encoding.factors, unmerged)
    return Design(encoding, names, matrix, whitening_of(matrix, weights, names))


def lay_out(formula: Formula, factors: list[AnyFactor]) -> Encoding:
    """The columns of a formula, from a factor for each of its recipes."""
    if not formula.terms:
        raise InputError("The formula has no terms. Add one, or keep the intercept.")
    recipes = formula.recipes
    formula.check_squares([isinstance(factor, Levelled) for factor in factors])
    terms = [[recipes.index(recipe) for recipe in term] for term in formula.terms]
    return Encoding(factors=factors, blocks=list(_blocks(terms, factors)))


def _learn_factors(
    recipes: list[Recipe], table: Table, weights: Floats, base_levels: Mapping[str, str]
) -> list[AnyFactor]:
    bases = {table.column(name, field=()).name: level for name, level in base_levels.items()}
    factors, unused = [], set(bases)
    for recipe in recipes:
        column = recipe.expression.source(table).name
        based = recipe if recipe.base is not None else replace(recipe, base=bases.get(column))
        factors.append(learn_factor(based, table, weights))
        if isinstance(factors[-1], Levelled):
            unused.discard(column)
    if unused:
        raise InputError(
            f"{quote(min(unused))} has a base level, but no levels in the formula. Put it in C()."
        )
    return factors


def _blocks(terms: list[list[int]], factors: list[AnyFactor]) -> Iterator[Block]:
    """Code each term by what the earlier ones do not span.

    All the levels of a factor span its contrasts and the constant. So a term spans one product of contrasts
    for each subset of its categorical factors. The new ones are kept, and joined again where they can be.
    """
    spanned: set[frozenset[int]] = set()
    for term in terms:
        levelled = [index for index in term if isinstance(factors[index], Levelled)]
        numeric = frozenset(term).difference(levelled)
        subsets = (subset for size in range(len(levelled) + 1) for subset in combinations(levelled, size))
        new = [piece for subset in subsets if (piece := numeric.union(subset)) not in spanned]
        spanned.update(new)
        name = ":".join(factors[index].name for index in term) or INTERCEPT
        for coding in _joined([dict.fromkeys(piece, False) for piece in new]):
            parts = [Part(factor=index, full=coding[index]) for index in term if index in coding]
            yield Block(term=name, parts=parts)


def _joined(codings: list[dict[int, bool]]) -> list[dict[int, bool]]:
    """A product, and that product times a factor's contrasts, are the product times all its levels."""
    for short, long in combinations(codings, 2):
        if len(long) == len(short) + 1 and short.items() <= long.items():
            (extra,) = long.keys() - short.keys()
            if not long[extra]:
                long[extra] = True
                return _joined([coding for coding in codings if coding is not short])
    return codings


def whitening_of(matrix: Floats, weights: Floats, names: list[str]) -> Floats:
    triangle = _triangle(matrix, np.sqrt(weights / weights.sum()))
    lengths = np.hypot.reduce(triangle, axis=0)
    unit = triangle / np.where(lengths > 0, lengths, 1.0)
    if np.abs(np.diag(unit)).min() <= _ALIASED:
        raise InputError(
            f"These columns add nothing to the ones before them: {listed(list(_aliases(unit, names)), 5)}. "
            "Remove a term, or merge levels."
        )
    return linalg.solve_triangular(unit, np.eye(len(names))) / lengths[:, None]


def _triangle(matrix: Floats, roots: Floats) -> Floats:
    """R of the weighted design's QR. Cholesky is quicker, but only exact enough far from aliasing."""
    products = np.zeros((matrix.shape[1],) * 2)
    for rows in row_chunks(*matrix.shape):
        weighted = matrix[rows] * roots[rows, None]
        products += weighted.T @ weighted
    lengths = np.sqrt(np.diag(products))
    if lengths.min() > 1 / MOST_VALUE and linalg.eigvalsh(products / np.outer(lengths, lengths))[0] > 1e-3:
        return linalg.cholesky(products)
    triangle = np.empty((0, matrix.shape[1]))
    for rows in row_chunks(*matrix.shape):
        stacked = np.vstack([triangle, matrix[rows] * roots[rows, None]])
        triangle = linalg.qr(stacked, mode="raw", check_finite=False)[1]
    return triangle


def _aliases(unit: Floats, names: list[str]) -> Iterator[str]:
    """Each aliased column, with those that it is made of."""
    kept = list(range(len(names)))
    rotation, triangle, place = np.eye(len(names)), unit, 0
    while place < len(kept):
        if abs(triangle[place, place]) > _ALIASED:
            place += 1
            continue
        shares = linalg.solve_triangular(triangle[:place, :place], triangle[:place, place])
        sources = [quote(names[kept[index]]) for index in np.flatnonzero(np.abs(shares) > 1e-6)]
        cause = f"follows from {listed(sources, 4)}" if sources else "is 0 in every row"
        yield f"{quote(names[kept.pop(place)])} ({cause})"
        if kept:
            rotation, triangle = linalg.qr_delete(rotation, triangle, place, which="col")
