"""Where every fitted model leads."""

from typing import Any

from cartera.core.errors import InputError
from cartera.core.models import ModelFit
from cartera.core.next_steps import NextStep


def _has_expected_value(fit: ModelFit) -> bool:
    try:
        fit.stored_model.check_expected_value()
    except InputError:
        return False
    return True


def _term(request: dict[str, Any], fit: ModelFit) -> dict[str, Any]:
    """The rows that go along have their own exposures, and a tariff would price each for a year."""
    exposure = fit.stored_model.exposure_column()
    return {"tariff": {"term_column": exposure}} if exposure else {}


MODEL_STEPS = (
    NextStep("models/predict", "Predict rows", "model", carries=["data"]),
    NextStep(
        "pricing/rate",
        "Rate a portfolio with it as a factor",
        ("tariff", "covers", "cover", "factors", "model", "model"),
        carries=["data"],
        adds=_term,
        applies=_has_expected_value,
    ),
)
