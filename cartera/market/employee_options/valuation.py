"""The value, sensitivities and life of any employee option, for a holder who is still there at vesting."""

import math

import numpy as np
from scipy.special import exprel

from cartera.core.arrays import Floats
from cartera.market.employee_options.barrier import BarrierModel, layer
from cartera.market.employee_options.black_scholes import value_without_barrier
from cartera.market.employee_options.option import Option, Valuation

_CENTRAL = np.array([0.0, -2, -1, 1, 2])
_BACKWARD = np.array([0.0, -1, -2, -3, -4])
_LEAST_STEP = 1e-6
_LEAST_SHARED_DEVIATION = 1e-3


def value_if_vested(option: Option) -> Valuation:
    if option.is_exercised_today:
        return Valuation((option.spot - option.strike, 0, 0, 0), 1, 0, 0)
    if option.exercise_multiple is None:
        return value_without_barrier(option)
    if not option.window:
        return _vesting_at_maturity(option, option.exercise_multiple)
    model = BarrierModel(option, option.exercise_multiple)
    step, offsets, components = _around_spot(model)
    values = components.sum(axis=0)
    # The quartic through the five values gives both derivatives in the logarithm of the spot.
    _, slope, bend, *_ = np.linalg.solve(np.vander(offsets, increasing=True), values - values[0])
    first, second = slope / step, 2 * bend / step**2
    at_vesting, at_barrier, on_exit, at_maturity = np.maximum(components[:, 0], 0)
    return Valuation(
        (at_vesting, at_barrier, on_exit, at_maturity),
        delta=first / option.spot,
        gamma=(second - first) / option.spot / option.spot,
        vega=_vega(option, option.exercise_multiple),
    )


def expected_life(option: Option) -> float:
    """Risk-neutral years from today until the option is exercised or lapses."""
    if option.is_exercised_today or not option.window:
        return option.vesting
    if option.exercise_multiple is None:
        return option.vesting + option.window * float(exprel(-option.exit_rate * option.window))
    return option.vesting + BarrierModel(option, option.exercise_multiple).years_held()


def _vesting_at_maturity(option: Option, multiple: float) -> Valuation:
    """A European call. What ends above the barrier counts as exercised at vesting, as in a short window."""
    european = value_without_barrier(option)
    above = min(BarrierModel(option, multiple).at_vesting(np.zeros(1))[0], european.value)
    return european._replace(components=(above, 0, 0, european.value - above))


def _around_spot(model: BarrierModel) -> tuple[float, Floats, Floats]:
    """A step in the logarithm of the spot, five multiples of it, and the components at each."""
    option = model.option
    if model.deviation >= _LEAST_SHARED_DEVIATION:
        step = 0.01 * min(model.deviation, 1)
        return step, _CENTRAL, model.components(step * _CENTRAL)
    # Vested, or as good as. The step shrinks with the distance over which the value bends.
    bend = min(1, option.volatility * math.sqrt(option.maturity))
    near_barrier = 10 * model.deviation if option.vesting else layer(option, model.drift)
    step = max(5e-4 * min(bend, max(abs(model.mean), near_barrier)), _LEAST_STEP)
    if not option.vesting:
        offsets = _BACKWARD if model.mean + 2 * step > 0 else _CENTRAL  # There is a kink at the barrier.
        return step, offsets, model.components(step * offsets)
    moved = [option._replace(spot=option.spot * math.exp(step * offset)) for offset in _CENTRAL]
    return step, _CENTRAL, np.hstack([_components(each, model.multiple) for each in moved])


def _vega(option: Option, multiple: float) -> float:
    step = max(1e-4 * option.volatility, min(1e-6, 0.01 * option.volatility))
    up, down = (option._replace(volatility=option.volatility + move) for move in (step, -step))
    return float(_components(up, multiple).sum() - _components(down, multiple).sum()) / (2 * step)


def _components(option: Option, multiple: float) -> Floats:
    return BarrierModel(option, multiple).components(np.zeros(1))
