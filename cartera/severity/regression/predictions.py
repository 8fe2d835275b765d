"""The fitted laws of the risk profiles that a request lists."""

from cartera.core.context import Context
from cartera.core.errors import blame
from cartera.core.intervals import QuantileInterval
from cartera.core.schema import finite_or_none
from cartera.core.tables import Table
from cartera.severity.regression.model import SeverityModel
from cartera.severity.regression.result import Prediction


def predict_profiles(model: SeverityModel, profiles: Table, context: Context) -> list[Prediction]:
    figures, predictions = model.predict(profiles, context), []
    model.warn_of_extrapolation(profiles, context)
    for place, predictor in enumerate(figures["linear_predictor"].tolist()):
        with blame(place):
            law = model.law(predictor)
        bounds = (figures[name][place] for name in ("quantiles", "lower", "upper"))
        quantiles = [
            QuantileInterval(
                probability=probability, value=value, lower=finite_or_none(lower), upper=finite_or_none(upper)
            )
            for probability, value, lower, upper in zip(model.probabilities, *bounds, strict=True)
        ]
        predictions.append(
            Prediction(distribution=law, mean=finite_or_none(figures["mean"][place]), quantiles=quantiles)
        )
    if any(prediction.mean is None for prediction in predictions):
        context.warn("undefined_figure", "The mean of a row of `predict` is infinite or too large, so null.")
    return predictions
