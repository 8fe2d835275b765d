"""The one list of cases."""

from benchmarks.growth import claims, credit, life, losses, market, pricing, solvency

CASES = {
    case.name: case
    for module in (losses, pricing, solvency, life, credit, market, claims)
    for case in module.CASES
}
