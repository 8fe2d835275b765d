"""A model against its rivals: Vuong's test, the test of overdispersion and the table of scores."""

import math

import numpy as np
from scipy import special

from cartera.core.coefficients import LikelihoodRatioTest, likelihood_ratio_test
from cartera.core.context import Context
from cartera.core.criteria import Score
from cartera.core.regression import ModelScore
from cartera.regression.zero_inflated.fitting import Fit, Fitter
from cartera.regression.zero_inflated.laws import FORMS, Form
from cartera.regression.zero_inflated.likelihood import Portfolio
from cartera.regression.zero_inflated.result import VuongTest

_SAME_FIT = 1e-8
"""A standard deviation of the rows' gains that is only rounding."""


class Contest:
    """The fits of one portfolio. Any that is used and did not converge is warned of."""

    def __init__(self, portfolio: Portfolio, context: Context) -> None:
        self._portfolio, self._context = portfolio, context
        self._fitter = Fitter(portfolio, context.checkpoint)

    def fit(self, form: Form) -> Fit:
        fit = self._fitter.fit(form)
        if not fit.maximum.converged:
            name = next(name for name, own in FORMS.items() if own == form)
            remedy = "a zero part of its own" if form.zeros == "tau" else "fewer terms, or a simpler model"
            self._context.warn(
                "not_converged",
                f"The search for {name} reached no maximum, so do not rely on its figures. Use {remedy}.",
            )
        return fit

    def score(self, form: Form) -> Score:
        parameters, observations = self._portfolio.parameter_count(form), float(self._portfolio.weights.sum())
        return Score(self.fit(form).maximum.log_likelihood, parameters, observations)

    def comparison(self, asked: Form) -> dict[str, ModelScore]:
        forms = {name: form for name, form in FORMS.items() if form.zeros != "tau" or form == asked}
        return {name: ModelScore.of(self.score(form)) for name, form in forms.items()}

    def overdispersion_test(self, form: Form) -> LikelihoodRatioTest:
        twin = self.score(form._replace(dispersed=False))
        test = likelihood_ratio_test(self.score(form).log_likelihood, twin.log_likelihood, 1)
        return test.model_copy(update={"p_value": float(special.chdtrc(1, test.statistic)) / 2})

    def vuong(self, form: Form) -> VuongTest | None:
        plain, weights = form._replace(zeros="plain"), self._portfolio.weights
        gains = self.fit(form).rows.log_probability - self.fit(plain).rows.log_probability
        total, observations = float(weights @ gains), float(weights.sum())
        spread = np.sqrt(weights @ (gains - total / observations) ** 2 / (observations - 1))
        if spread < _SAME_FIT:
            self._context.warn("undefined_figure", "`vuong` is null: the plain GLM is the same fit.")
            return None
        if form.zeros != "hurdle":
            self._context.warn(
                "vuong_not_normal",
                "An inflated model has the plain one on its boundary, so Vuong's statistic is not normal and "
                "its p-value is not valid. Choose by AIC or BIC, which `compare` gives.",
            )
        extra = self._portfolio.parameter_count(form) - self._portfolio.parameter_count(plain)
        error = math.sqrt(observations) * spread
        return VuongTest(
            statistic=total / error,
            aic_corrected=(total - extra) / error,
            bic_corrected=(total - extra * math.log(observations) / 2) / error,
            p_value=special.ndtr(-total / error),
        )
