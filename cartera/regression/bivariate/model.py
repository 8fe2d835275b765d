"""The stored bivariate model, and the premiums that it gives new rows."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.formula import Encoding
from cartera.core.formula.arithmetic import arithmetic
from cartera.core.models import Predictions, StoredModel, linear_predictor
from cartera.core.schema import Schema
from cartera.core.tables import Table
from cartera.regression.bivariate.law import MOST_COUNT, JointLaw, Pairs, cost_moments
from cartera.regression.bivariate.surface import Equation, Slot, joint_law
from cartera.regression.sample import new_exposures

_CHUNK_CELLS = 2**21


class Predictor(Schema):
    """One linear predictor of the model."""

    component: int
    """Counted from 0. Zero inflation is a second component with no rates."""
    equation: Equation
    """The rate or the odds that it is the logarithm of."""
    coefficients: list[float]
    """In the order of the columns of that equation's encoding."""


class Pricing(Schema):
    """How counts become money."""

    claim_costs: tuple[float, float]
    """The mean cost of a claim on each cover."""
    claim_cost_cvs: tuple[float, float]
    """The coefficient of variation of that cost."""
    variance_loading: float
    """What is charged for each unit of variance."""

    def figures(self, law: JointLaw) -> dict[str, Floats]:
        counts = law.moments()
        premium, variance = cost_moments(counts, self.claim_costs, self.claim_cost_cvs)
        return counts._asdict() | {
            "correlation": counts.covariance / np.sqrt(counts.variance_1) / np.sqrt(counts.variance_2),
            "probability_no_claim": law.probability_no_claim(),
            "pure_premium": premium,
            "variance": variance,
            "loaded_premium": premium + self.variance_loading * variance,
        }


class BivariateModel(StoredModel):
    """A bivariate count regression, ready to price."""

    encodings: dict[Equation, Encoding]
    """How each equation codes a row."""
    components: int
    """How many there are, with one for zero inflation even if its share is 0."""
    predictors: list[Predictor]
    """A rate that is absent is 0."""
    covariance: list[list[float | None]] | None
    """Of the predictors' coefficients, laid end to end. Null where the data do not give it."""
    responses: tuple[str, str] | None
    """The two counts, as the formulas have them. Null if the coefficients were given."""
    exposure: str | None
    """The column of exposure."""
    pricing: Pricing
    """The claim costs and the loading."""

    def predict(self, table: Table, context: Context) -> Predictions:
        table = table.remembering()
        log_exposure, counts = np.log(new_exposures(table, self.exposure)), self._counts(table)
        figures: dict[str, Floats] = {}
        for rows in self._chunks(table.height, counts):
            context.progress(rows.start / table.height)
            law = self._law(table.take(np.arange(rows.start, rows.stop)), log_exposure[rows])
            part = self.pricing.figures(law)
            if counts is not None:
                part["component_probabilities"] = _memberships(law, counts[:, rows])
            for name, values in part.items():
                if name not in figures:
                    figures[name] = np.empty((table.height, *values.shape[1:]))
                figures[name][rows] = values
        return {**figures, "component_probabilities": figures.get("component_probabilities")}

    def expected_value(self, table: Table, context: Context) -> Floats:
        """The `pure_premium`: each cover's mean count times its claim cost."""
        table, premiums = table.remembering(), np.empty(table.height)
        for rows in self._chunks(table.height, None):
            context.checkpoint()
            part = table.take(np.arange(rows.start, rows.stop))
            premiums[rows] = self.pricing.figures(self._law(part, np.zeros(part.height)))["pure_premium"]
        return premiums

    def encodings_used(self) -> list[Encoding]:
        return list(self.encodings.values())

    def _law(self, table: Table, log_exposure: Floats) -> JointLaw:
        designs = {equation: encoding.encode(table) for equation, encoding in self.encodings.items()}
        predictors = {
            Slot(each.component, each.equation): linear_predictor(
                designs[each.equation], np.array(each.coefficients)
            )
            for each in self.predictors
        }
        return joint_law(predictors, log_exposure, self.components)

    def _counts(self, table: Table) -> Floats | None:
        """NaN in a row that lacks either count, and None if the table does."""
        responses = [arithmetic(text) for text in self.responses or ()]
        names = [name for response in responses for name in response.columns]
        if not names or any(table.find(name) is None for name in names):
            return None
        known = ~np.logical_or.reduce([table.column(name, field=()).missing() for name in names])
        counts, complete = np.full((2, table.height), np.nan), table.take(np.flatnonzero(known))
        for line, response in zip(counts, responses, strict=True):
            line[known] = values = response.values(complete)
            bad = (values < 0) | (values > MOST_COUNT) | (values != np.floor(values))
            response.source(complete).refuse_where(bad, f"a count: a whole number from 0 to {MOST_COUNT:,}")
        return counts

    def _chunks(self, height: int, counts: Floats | None) -> Iterator[slice]:
        """Runs of rows whose designs, laws and ways to split the counts take bounded memory."""
        width = len(self.predictors) + sum(sum(encoding.widths()) for encoding in self.encodings.values())
        cells = np.full(height, width) if counts is None else width + np.nan_to_num(counts.min(axis=0))
        edges = np.flatnonzero(np.diff(np.cumsum(cells) // _CHUNK_CELLS)) + 1
        return (slice(start, stop) for start, stop in pairwise([0, *edges.tolist(), height]))


def _memberships(law: JointLaw, counts: Floats) -> Floats:
    """By row and component. NaN where a count is unknown, or the model rules the pair out."""
    posterior = law.posterior(Pairs(np.nan_to_num(counts)))
    return np.where(~np.isnan(counts[0]) & posterior.is_possible, posterior.memberships, np.nan).T
