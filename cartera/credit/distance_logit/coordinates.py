"""Principal coordinates: the leading eigenvectors of G = -J·D·J/2, found without forming it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.credit.distance_logit.distance import Distance
from cartera.credit.distance_logit.lanczos import Operator, leading_pairs
from cartera.credit.distance_logit.ranks import RankRule

MOST_EXPLICIT = 2_000
"""Features whose cross-product is decomposed whole."""
_MANY_VALUES = 100
_CHUNK_CELLS = 2**22


@dataclass(frozen=True)
class Coordinates:
    eigenvalues: Floats
    """Of G/n: the variances of the coordinates."""
    design: Floats
    """A column of ones, then each coordinate scaled to unit variance. Leading columns are contiguous."""
    loadings: Callable[[Floats], Floats]
    """From coefficients of the first scaled coordinates to those of the features."""


def principal_coordinates(distance: Distance, rule: RankRule, context: Context) -> Coordinates:
    """Both ways are exact. Lanczos is quicker well below `MOST_EXPLICIT`, unless levels give many ties."""
    numbers = sum(len(each.values) for each in distance.predictors.values() if each.is_number)
    is_small = distance.width <= MOST_EXPLICIT and numbers <= 0.6 * MOST_EXPLICIT
    return (_explicit if is_small else _implicit)(distance, rule, context)


def _explicit(distance: Distance, rule: RankRule, context: Context) -> Coordinates:
    membership, shares = distance.membership, distance.shares
    step = _CHUNK_CELLS // max(distance.width // 4, 4 * len(distance.predictors))
    chunks = [slice(start, start + step) for start in range(0, len(shares), step)]
    sizes = shares @ membership
    pairs = -np.outer(sizes, sizes)
    for done, rows in enumerate(chunks):
        context.progress(0.7 * done / len(chunks))
        part = sparse.diags_array(np.sqrt(shares[rows])) @ membership[rows]
        if distance.width < 8 * len(distance.predictors):  # Too full for a sparse product to pay.
            part = part.toarray()
        pairs += part.T @ part
    values, vectors = linalg.eigh(distance.to_features(distance.to_features(pairs).T), driver="evd")
    rank = rule.allowed(values[::-1])
    values = values[::-1][:rank]
    loadings = vectors[:, ::-1][:, :rank] / np.sqrt(values)
    tables, design = distance.to_values(loadings), np.ones((len(shares), rank + 1), order="F")
    for rows in chunks:
        context.checkpoint()
        design[rows, 1:] = membership[rows] @ tables - sizes @ tables
    return Coordinates(values, design, lambda slopes: loadings[:, : len(slopes)] @ slopes)


def _implicit(distance: Distance, rule: RankRule, context: Context) -> Coordinates:
    shares = distance.shares
    values, vectors = leading_pairs(_inner_products(distance), len(shares), rule, context)
    design = np.ones((len(shares), len(values) + 1), order="F")
    np.divide(vectors.T, np.sqrt(shares)[:, None], out=design[:, 1:])

    def loadings(slopes: Floats) -> Floats:
        by_row = design[:, 1 : len(slopes) + 1] @ (slopes / values[: len(slopes)])
        return distance.feature_totals(shares * (by_row - shares @ by_row))

    return Coordinates(values, design, loadings)


def _inner_products(distance: Distance) -> Operator:
    """The product with G/n, made symmetric under the rows' weights. It takes O(rows × columns) a vector."""
    from cartera.credit.distance_logit.kernels import add_steps

    shares, roots = distance.shares, np.sqrt(distance.shares)
    walks, others = [], {}
    for name, each in distance.predictors.items():
        if each.is_number and len(each.values) > _MANY_VALUES:
            codes = each.membership.indices
            order = np.argsort(codes, kind="stable")
            is_first = np.diff(codes[order], prepend=0) > 0
            walks.append((order, each.scales[codes[order]] ** 2 * is_first))
        else:
            others[name] = each
    rest = Distance(others, shares)

    def product(block: Floats) -> Floats:
        vectors = np.ascontiguousarray(((block - np.outer(block @ roots, roots)) * roots).T)
        if others:
            total = rest.membership @ rest.to_values(rest.to_features(rest.membership.T @ vectors))
        else:
            total = np.zeros_like(vectors)
        for order, gaps in walks:
            add_steps(order, gaps, vectors, total)
        total -= shares @ total
        return np.multiply(total.T, roots, order="C")

    return product
