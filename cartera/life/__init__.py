"""Life, bodily injury and long-term care, on one kind of life table."""

from cartera.core.calculation import Domain
from cartera.life.care.expectancy import CARE_EXPECTANCY
from cartera.life.care.insurance import CARE_INSURANCE
from cartera.life.care.prevalence import CARE_PREVALENCE
from cartera.life.correspondence.calculation import CORRESPONDENCE_ANALYSIS
from cartera.life.multi_state.calculation import MULTI_STATE
from cartera.life.valuation.distortion_premium import DISTORTION_PREMIUM
from cartera.life.valuation.portfolio import PORTFOLIO
from cartera.life.valuation.value import VALUE
from cartera.life.wrongful_death.calculation import WRONGFUL_DEATH

DOMAIN = Domain(
    name="life",
    summary=__doc__,
    calculations=(
        VALUE,
        PORTFOLIO,
        DISTORTION_PREMIUM,
        WRONGFUL_DEATH,
        CARE_PREVALENCE,
        CARE_EXPECTANCY,
        CARE_INSURANCE,
        MULTI_STATE,
        CORRESPONDENCE_ANALYSIS,
    ),
)
