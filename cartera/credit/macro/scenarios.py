"""A request's scenarios as tables of steps by variables, with NaN for what they leave free."""

import numpy as np
from scipy import special

from cartera.core.arrays import Floats
from cartera.core.context import Context
from cartera.core.errors import InputError, quote
from cartera.core.spelling import folded
from cartera.credit.macro.request import StressTestRequest
from cartera.credit.macro.series import MacroSeries, places

BASELINE = "baseline"
_UNHEARD_OF = 1e-9


def read_scenarios(request: StressTestRequest, series: MacroSeries) -> dict[str, Floats]:
    """In the data's own units, the baseline first."""
    tables = {BASELINE: np.full((request.horizon, len(series.names)), np.nan)}
    for name, paths in request.scenarios.items():
        if folded(name) == BASELINE:
            raise InputError(
                "The name baseline is kept for the forecast without a scenario. Choose another.",
                field=("scenarios", name),
            )
        tables[name] = tables[BASELINE].copy()
        for place, key in places(paths, series.names, ("scenarios", name)).items():
            values, field = np.array(paths[key] or [], dtype=float), ("scenarios", name, key)
            if len(values) > request.horizon:
                raise InputError(
                    f"There are {len(values)} values, but the horizon is {request.horizon}. Shorten the "
                    "list, or lengthen the horizon.",
                    field=field,
                )
            bad, wanted = series.transforms[place].outside(values)
            if bad.any():
                step = int(bad.argmax())
                raise InputError(
                    f"The value {values[step]:g} must be {wanted}. Give it in the units of the data, not as "
                    "a change.",
                    field=(*field, step),
                )
            tables[name][: len(values), place] = values
    return tables


def median_paths(series: MacroSeries, means: Floats, given: Floats) -> dict[str, list[float]]:
    """In the data's own units. What the scenario fixed comes back to the last digit."""
    medians = np.where(np.isnan(given), series.from_scale(means), given)
    return dict(zip(series.names, medians.T.tolist(), strict=True))


def warn_if_extreme(name: str, severity: float, given: Floats, context: Context) -> None:
    fixed = np.count_nonzero(~np.isnan(given))
    if fixed and special.chdtrc(fixed, severity * severity) < _UNHEARD_OF:
        context.warn(
            "extreme_scenario",
            f"Scenario {quote(name)} lies {severity:.3g} standard deviations from the baseline, far outside "
            "what the model was fitted on. Check that its values are levels in the units of the data, not "
            "changes or percentages.",
        )
