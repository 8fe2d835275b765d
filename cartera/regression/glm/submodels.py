"""Smaller models refitted to the same rows: the null model, and the model without each term."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl
from scipy import linalg, special

from cartera.core.arrays import Floats, Integers
from cartera.core.context import Context
from cartera.core.formula.encoding import Block
from cartera.core.formula.factors import Levelled
from cartera.regression.equal_rows import equal_rows
from cartera.regression.glm.estimation import Estimation
from cartera.regression.glm.irls import evaluate, fit_glm
from cartera.regression.glm.pooling import fit_pooled, pool
from cartera.regression.glm.portfolio import Portfolio
from cartera.regression.glm.result import TermTest

MOST_TEST_WORK = 2e11
"""Rating cells × coefficients² × terms."""


class Submodels:
    def __init__(self, portfolio: Portfolio, estimation: Estimation, context: Context) -> None:
        self._portfolio, self._estimation, self._context = portfolio, estimation, context
        self._pooled = pool(portfolio.rows, estimation.family)
        unwhitened = replace(self._pooled, matrix=portfolio.design.matrix)
        self._deviance = evaluate(unwhitened, estimation.family, estimation.coefficients).deviance
        # Coefficients that have run off would be a poor start.
        self._is_tame = np.ptp(portfolio.design.matrix @ estimation.coefficients) < 10
        self._keys = [
            pl.Series(values.astype(int) if isinstance(factor, Levelled) else values)
            for factor, values in zip(portfolio.design.encoding.factors, portfolio.factor_values, strict=True)
        ]

    def null_deviance(self) -> float:
        cells = np.zeros(len(self._pooled.matrix), dtype=np.int64)
        return max(self._estimation.fit.deviance + self._rise(np.ones((1, 1)), cells, None), 0.0)

    def term_tests(self, dispersion: float) -> dict[str, TermTest] | None:
        design, tests = self._portfolio.design, {}
        blocks, terms = design.encoding.blocks, self._free_terms()
        if design.matrix.size * len(design.names) * len(terms) > MOST_TEST_WORK:
            self._context.warn("no_term_tests", "The model is too large to refit without each of its terms.")
            return None
        owners = np.repeat([block.term for block in blocks], design.encoding.widths())
        for done, term in enumerate(terms):
            self._context.progress(done / len(terms))
            rise = self._rise_with(
                [block for block in blocks if block.term != term], np.flatnonzero(owners != term)
            )
            statistic, freedom = max(rise, 0.0) / dispersion, int((owners == term).sum())
            p_value = special.chdtrc(freedom, statistic)
            tests[term] = TermTest(statistic=statistic, degrees_of_freedom=freedom, p_value=p_value)
        return tests

    def _free_terms(self) -> list[str]:
        """A term within an interaction is not tested: the answer would depend on the base levels."""
        factors: dict[str, set[int]] = {}
        for block in self._portfolio.design.encoding.blocks:
            factors.setdefault(block.term, set()).update(part.factor for part in block.parts)
        return [
            term
            for term, own in factors.items()
            if own and not any(own < other for other in factors.values())
        ]

    def _rise_with(self, blocks: list[Block], columns: Integers) -> float:
        """Without a factor, cells merge, so this refit is far cheaper than the fit."""
        design, family = self._portfolio.design, self._estimation.family
        if not columns.size:
            return evaluate(self._pooled, family, np.zeros(len(design.names))).deviance - self._deviance
        factors = sorted({part.factor for block in blocks for part in block.parts})
        keys = [self._keys[factor] for factor in factors]
        cells, firsts = equal_rows(keys, len(design.matrix))
        rotation, triangle = linalg.qr(np.linalg.inv(design.whitening)[:, columns], mode="economic")
        matrix = (np.linalg.inv(triangle).T @ design.matrix.T.take(firsts, axis=1)[columns]).T
        return self._rise(
            matrix, cells, rotation.T @ self._estimation.fit.coefficients if self._is_tame else None
        )

    def _rise(self, matrix: Floats, cells: Integers, start: Floats | None) -> float:
        """In deviance, on fitting `matrix`, in which each rating cell has the row that `cells` gives."""
        own = self._pooled.cells
        data = replace(self._pooled, matrix=matrix, cells=cells if own is None else cells[own])
        fit = fit_pooled(
            data, self._estimation.family, start, partial(fit_glm, checkpoint=self._context.checkpoint)
        )
        if not fit.converged:
            self._context.warn(
                "not_converged",
                "A smaller model did not converge, so `null_deviance` or a term test is too high.",
            )
        return fit.deviance - self._deviance
