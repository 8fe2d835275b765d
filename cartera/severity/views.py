"""A law that was fitted above a deductible has two views, and each goes with another count of claims."""

from cartera.core.context import warn
from cartera.distributions.losses import LossLaw

ABOVE, GROUND_UP = "above_deductible", "ground_up"
BASES = (ABOVE, GROUND_UP)
TRUNCATE = "give a `truncated` law with the fit as its `base` and a deductible as `lower`"


def split_view(view: str | None) -> tuple[str, str]:
    """`lomax.ground_up` as its two parts. Either may be empty."""
    name, _, basis = (view or "").rpartition(".")
    return (name, basis) if basis in BASES else (view or "", "")


def warn_of_ground_up(law: LossLaw, deductible: float | None, prefix: str) -> None:
    """`deductible` is None if the claims had several. `prefix` starts the views that the warning suggests."""
    if deductible is None:
        fitted, remedy = "deductibles that differ", TRUNCATE
    else:
        unseen = float(law.cdf(deductible))
        fitted = f"a deductible of {deductible:,.12g}, and puts {unseen:.2%} of losses below it"
        remedy = f"give the view `{prefix}{ABOVE}` (in Python, the law above the deductible)"
    warn(
        "ground_up_view",
        f"The {law.family} law is taken from the ground up, although it was fitted above {fitted}. With a "
        f"count of reported claims, the figures are too low: {remedy}. If the count includes the losses "
        f"that nobody reported, give the view `{prefix}{GROUND_UP}`.",
    )
