"""The charts of the standard formula."""

from collections.abc import Sequence

from cartera.core.charts import Axis, Chart, Series
from cartera.solvency.standard_formula.result import StandardFormula

_CAPITAL = Axis("Capital")


def standard_formula_charts(result: StandardFormula) -> list[Chart]:
    by_segment = _alone_and_together(
        [(name, risk.standalone_scr, risk.contribution) for name, risk in result.segments.items()]
    )
    by_module = _alone_and_together(
        [(name, risk.scr, risk.contribution) for name, risk in result.modules.items()]
    )
    risk = result.premium_reserve
    by_dependence = Series(
        "premium and reserve risk",
        ["uncorrelated", "standard", "perfectly correlated"],
        [risk.scr_independent, risk.scr, risk.scr_comonotone],
        "bars",
    )
    return [
        Chart("segments", "Premium and reserve risk by segment", Axis("Segment"), _CAPITAL, by_segment),
        Chart(
            "diversification",
            "Diversification between segments",
            Axis("Dependence"),
            _CAPITAL,
            [by_dependence],
        ),
        Chart("modules", "The basic SCR by module", Axis("Module"), _CAPITAL, by_module),
    ]


def _alone_and_together(rows: Sequence[tuple[str, float, float]]) -> list[Series]:
    names, alone, together = zip(*sorted(rows, key=lambda row: -row[1]), strict=True)
    return [Series("standalone", names, alone, "bars"), Series("contribution", names, together, "bars")]
