"""What both routes report of the fitted model."""

from typing import Annotated, ClassVar

from cartera.core.coefficients import Coefficient
from cartera.core.display import By, Shown
from cartera.core.schema import Figure, Result, Schema
from cartera.core.synonyms import same_as
from cartera.core.time_series import DickeyFullerTest
from cartera.credit.macro.transforms import TransformName


class PortmanteauTest(Schema):
    statistic: float
    """The residuals' squared autocorrelations up to this lag, summed and times the number of rows."""
    p_value: Figure
    """A small one means autocorrelation. Null up to the model's own number of lags."""
    adjusted: float
    """The statistic, corrected for a short series."""
    adjusted_p_value: Figure
    """That of the adjusted statistic."""


class SerialCorrelationTest(Schema):
    statistic: Figure = None
    """How much the residuals of this lag alone add to the fit. Null if too few rows are left to tell."""
    p_value: Figure = None
    """A small one means autocorrelation at this lag."""


class GrangerTest(Schema):
    statistic: float
    """F, for dropping all lags of the variable from the default rate's equation."""
    p_value: float
    """A small one means that the variable helps to forecast the default rate."""


class LagCriteria(Schema):
    aic: float
    """Akaike's criterion. Lower is better."""
    bic: float
    """Schwarz's criterion. Lower is better."""


class MacroFit(Result):
    default_rate: str
    """The column of the default rate."""
    variables: Annotated[list[str], Shown.KEY]
    """All series, in the order in which shocks pass through them within a period."""
    transforms: Annotated[list[TransformName], By("variables")]
    """The scale on which each is modelled."""
    lags: int
    """How many past periods enter each equation."""
    rows_used: int
    """The periods that are left after differencing and lagging."""
    observations: ClassVar = same_as("rows_used", int)
    log_likelihood: float
    """Gaussian, of the transformed series, given their first lags."""
    aic: float
    """Akaike's criterion, counting the intercepts and slopes."""
    bic: float
    """Schwarz's criterion, counting the same."""
    converged: bool
    """Always true: least squares needs no search."""
    stable: bool
    """Whether every shock dies out, which is when all root moduli are below 1."""
    seed: int
    """Give it again for the same simulated figures."""
    granger: Annotated[dict[str, GrangerTest], By("Variable")]
    """Whether the past of each variable helps to forecast the default rate."""
    unit_root: Annotated[dict[str, DickeyFullerTest], By("Variable")]
    """The augmented Dickey-Fuller test of each transformed series."""
    portmanteau: Annotated[list[PortmanteauTest], By("Up to lag"), Shown.DETAIL]
    """Tests for autocorrelation in the residuals, over all lags up to each."""
    serial_correlation: Annotated[list[SerialCorrelationTest], By("Lag"), Shown.DETAIL]
    """Tests for autocorrelation in the residuals, one lag at a time."""
    lag_selection: Annotated[list[LagCriteria], By("Lags"), Shown.DETAIL]
    """Each number of lags that was tried, on the rows that all can use. Empty if the number was given."""
    coefficients: Annotated[dict[str, dict[str, Coefficient]], By("Equation", "Term"), Shown.DETAIL]
    """In transformed units, with normal tests and 95% intervals."""
    residual_covariance: Annotated[list[list[float]], By("variables", "variables", across=True), Shown.DETAIL]
    """In the order of `variables`. Its divisor is the rows used less the terms of one equation."""
    root_moduli: Annotated[list[float], By("Root"), Shown.DETAIL]
    """Of the eigenvalues of the companion matrix, largest first."""
