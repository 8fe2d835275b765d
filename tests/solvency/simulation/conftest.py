import pytest

import cartera


@pytest.fixture(scope="session")
def simulate():
    """Runs the calculation on laws, which become the risks "0", "1" and so on."""

    def run(laws, copula, **options):
        risks = [{"name": str(index), "distribution": law} for index, law in enumerate(laws)]
        copula = {"family": copula} if isinstance(copula, str) else copula
        options = {"simulations": 200_000, "seed": 1} | options
        return cartera.run("solvency/simulate", risks=risks, copula=copula, **options)

    return run
