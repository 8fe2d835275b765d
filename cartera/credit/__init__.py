"""Credit risk: default models and their validation, stress tests, and contributions to a guarantee fund."""

from cartera.core.calculation import Domain
from cartera.credit.deposit_guarantee.calculation import DEPOSIT_GUARANTEE
from cartera.credit.distance_logit.calculation import DISTANCE_LOGIT
from cartera.credit.macro.shocks import MACRO_VAR
from cartera.credit.macro.stress import STRESS_TEST
from cartera.credit.macro_scoring.calculation import MACRO_SCORING
from cartera.credit.rules.lists.calculation import DECISION_LIST
from cartera.credit.rules.rough.calculation import ROUGH_SET
from cartera.credit.scorecard.calculation import SCORECARD
from cartera.credit.validation import VALIDATE

DOMAIN = Domain(
    name="credit",
    summary=__doc__,
    calculations=(
        VALIDATE,
        DISTANCE_LOGIT,
        SCORECARD,
        DECISION_LIST,
        ROUGH_SET,
        MACRO_VAR,
        STRESS_TEST,
        MACRO_SCORING,
        DEPOSIT_GUARANTEE,
    ),
)
