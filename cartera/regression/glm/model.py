"""A fitted GLM as it is stored, and its figures for new rows."""

from typing import Literal

import numpy as np
from scipy import sparse

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import quote
from cartera.core.formula import Encoding
from cartera.core.formula.encoding import row_chunks
from cartera.core.intervals import normal_reach
from cartera.core.models import LinearForm, Predictions, StoredModel, linear_predictor
from cartera.core.tables import Table
from cartera.regression.glm.families import FamilyName, family_of
from cartera.regression.glm.links import LINKS, LinkName
from cartera.regression.sample import exposures, new_exposures

MOST_OFFSET = 1e30
_UNMOVED = 1e-6


class StoredGlm(StoredModel):
    """A GLM, ready to predict."""

    kind: Literal["glm"] = "glm"
    """The kind of model."""
    family: FamilyName
    """The law of the response."""
    link: LinkName
    """From the mean to the linear predictor."""
    encoding: Encoding
    """How a row becomes a row of the design."""
    coefficients: list[float]
    """In the order of the design's columns."""
    covariance_root: list[list[float]] | None
    """R, for which the coefficients have the covariance RR'. Null if they have no standard errors."""
    runaways: list[list[float]]
    """Directions in which the data do not bound the coefficients, as for a level with no claims."""
    dispersion: float
    """What the variance function is multiplied by."""
    theta: float | None
    """Of a negative binomial."""
    tweedie_power: float | None
    """Of a Tweedie variance."""
    exposure: str | None
    """The column of exposure. A new row that omits it has 1."""
    offset: str | None
    """The column of the offset. A new row must have it."""
    prior_weights: str | None
    """The column that divides the variance. A new row without it has 1."""
    confidence: float
    """The level of the intervals."""

    def predict(self, table: Table, context: Context) -> Predictions:
        table, link = table.remembering(), LINKS[self.link]
        family = family_of(self.family, link, self.theta, self.tweedie_power)
        unit, errors = self._predictors(table, context)
        predictor = unit + np.log(new_exposures(table, self.exposure))
        mean = self._mean(predictor)
        variance = self.dispersion * family.variance(mean, predictor)
        lower, upper = (None, None) if self.covariance_root is None else self._bounds(predictor, errors)
        return {
            "linear_predictor": predictor,
            "mean": mean,
            "rate": self._mean(unit),
            "lower": lower,
            "upper": upper,
            "variance": variance / self._prior_weights(table, context),
        }

    def expected_value(self, table: Table, context: Context) -> Floats:
        """The `rate`. An offset is part of it."""
        return self._mean(self._predictors(table.remembering(), context)[0])

    def encodings_used(self) -> list[Encoding]:
        return [self.encoding]

    def columns_used(self) -> list[str]:
        return list(dict.fromkeys(super().columns_used() + ([self.offset] if self.offset else [])))

    def linear_form(self) -> LinearForm:
        mean = None if self.link == "log" else self._mean
        form = LinearForm(self.encoding, np.array(self.coefficients), mean, offset=self.offset)
        return form._replace(most=1.0) if self.family == "binomial" else form

    def std_errors(self, combinations: Floats) -> Floats:
        """Of each row times the coefficients; NaN where there is none."""
        if self.covariance_root is None:
            return np.full(len(combinations), np.nan)
        rows = sparse.csr_array(combinations)  # Unlike BLAS, it adds term by term in any size of batch.
        errors = np.sqrt(np.square(rows @ np.array(self.covariance_root)).sum(axis=1))
        if self.runaways:
            errors[(np.abs(rows @ np.array(self.runaways).T) > _UNMOVED).any(axis=1)] = np.nan
        return errors

    def _prior_weights(self, table: Table, context: Context) -> Floats | float:
        """Only the variance depends on them, so an empty cell does not cost a row its mean."""
        if (name := self.prior_weights) is None or table.find(name) is None:
            return 1.0
        weights = exposures(table.column(name, field=()), allow_missing=True)
        if (empty := np.isnan(weights) & ~table.omitted(name)).any():
            context.warn(
                "prior_weight_assumed",
                f"{quote(name)} is empty in {empty.sum():,} row(s), first in row "
                f"{table.row_number(int(empty.argmax()))}. Their `variance` is for a prior weight of 1.",
            )
        return np.nan_to_num(weights, nan=1.0)

    def _predictors(self, table: Table, context: Context) -> tuple[Floats, Floats]:
        places, coefficients = np.arange(table.height), np.array(self.coefficients)
        values, errors = np.empty(table.height), np.empty(table.height)
        for rows in row_chunks(table.height, len(coefficients)):
            context.checkpoint()
            matrix = self.encoding.encode(table.take(places[rows]))
            values[rows], errors[rows] = linear_predictor(matrix, coefficients), self.std_errors(matrix)
        if self.offset is not None:
            values += table.column(self.offset, field=()).numbers(at_least=-MOST_OFFSET, at_most=MOST_OFFSET)
        return values, errors

    @property
    def _range(self) -> tuple[float, float]:
        return -np.inf if self.family == "gaussian" else 0.0, 1.0 if self.family == "binomial" else np.inf

    def _mean(self, predictor: Floats) -> Floats:
        """NaN where the link takes a new row out of the family's range."""
        mean, (least, most) = LINKS[self.link].mean(predictor), self._range
        return np.where((mean >= least) & (mean <= most), mean, np.nan)

    def _bounds(self, predictor: Floats, errors: Floats) -> tuple[Floats, Floats]:
        reach, mean = normal_reach(self.confidence) * errors, LINKS[self.link].mean
        lower, upper = mean(predictor - reach), mean(predictor + reach)
        if self.link == "inverse":
            # The mean falls as the predictor rises, and passes through infinity at 0.
            crosses = reach >= np.abs(predictor)
            lower, upper = upper, lower
            lower[crosses & (predictor < 0)], upper[crosses & (predictor > 0)] = -np.inf, np.inf
        outside = np.isnan(self._mean(predictor))
        lower[outside] = upper[outside] = np.nan
        return np.clip(lower, *self._range), np.clip(upper, *self._range)
