"""A rolling GARCH backtest on the S&P 500, against refits by arch. Both warm-start, on one core."""

from collections.abc import Iterator

import numpy as np
from arch import arch_model
from arch.data import sp500

import cartera
from benchmarks.measure import Comparison, best_of

METHOD = "Newton's method on a compiled recursion with exact derivatives"


def refit_with_arch(returns: np.ndarray, window: int, refits: int, student: bool) -> np.ndarray:
    """The log-likelihoods. arch is given percent, as it asks, and makes only the forecast besides."""
    likelihoods, start = [], None
    for end in range(len(returns) - refits, len(returns)):
        sample = 100 * returns[end - window : end]
        model = arch_model(sample, dist="t" if student else "normal", rescale=False)
        fit = model.fit(disp="off", backcast=sample.var(), starting_values=start, show_warning=False)
        fit.forecast(horizon=1)
        start = fit.params.to_numpy() * (1 - 1e-6)  # arch discards a start that rounds past a constraint.
        likelihoods.append(fit.loglikelihood + window * np.log(100))
    return np.array(likelihoods)


def backtest(window: int, refits: int = 500, *, student: bool = False) -> Comparison:
    prices = sp500.load().reset_index()
    distribution = "student" if student else "normal"
    request = {"models": ["garch"], "window": window, "origins": refits, "distribution": distribution}
    own = best_of(3, lambda: cartera.run("market/volatility-backtest", data=prices, horizon=1, **request))
    returns = np.diff(np.log(prices["Close"].to_numpy()))
    other = best_of(2, lambda: refit_with_arch(returns, window, refits, student), warm_up=False)
    gains = np.array(own.value.series.models["garch"].log_likelihood, dtype=float) - other.value
    return Comparison(
        task=f"GARCH backtest, {refits} refits on {window:,} days, {distribution} errors",
        ours=own.seconds,
        peer_name="arch",
        peer=other.seconds,
        target=5,
        note=f"our log-likelihoods less arch's: {gains.min():.0e} to {gains.max():.0e}",
    )


def compare() -> Iterator[Comparison]:
    yield backtest(1000)
    yield backtest(4500)
    yield backtest(1000, student=True)
