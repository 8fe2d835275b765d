"""Where every fitted model leads."""

from cartera.core.errors import InputError
from cartera.core.models import ModelFit
from cartera.core.next_steps import NextStep


def _has_expected_value(fit: ModelFit) -> bool:
    try:
        fit.stored_model.check_expected_value()
    except InputError:
        return False
    return True


MODEL_STEPS = (
    NextStep("models/predict", "Predict rows", "model", carries=["data"]),
    NextStep(
        "pricing/rate",
        "Rate a portfolio with it as a factor",
        ("tariff", "covers", "cover", "factors", "model", "model"),
        carries=["data"],
        applies=_has_expected_value,
    ),
)
