"""From policies and claims to capital, over HTTP, with every step naming the one before by its id.

    python examples/capital_from_claims.py [http://127.0.0.1:8000]

It needs a running service and nothing but Python. The policies are those of Vilar, Gil and Heras (2004);
the claim sizes are simulated.
"""

import random
from pathlib import Path

from client import calculate, call, upload

POLICY_LIMIT = 1_000_000


def simulated_claims() -> str:
    draw = random.Random(2004)
    return "\n".join(
        ["amount", *(f"{min(draw.lognormvariate(7, 1.6), POLICY_LIMIT):.2f}" for _ in range(5000))]
    )


policies = upload("policies", Path(__file__).with_name("vilar_portfolio.csv").read_text())
claims = upload("claims", simulated_claims())

frequency = calculate("frequency/fit", data=policies, exposure="exposure", weights="policies")
severity = calculate("severity/fit", data=claims, column="amount", limit=POLICY_LIMIT)
print(f"Claim counts: {frequency['result']['best']}. Claim sizes: {severity['result']['best']}.")

motor = calculate(
    "aggregate/distribution",
    frequency={"job": frequency["id"]},
    severity={"job": severity["id"]},
    policies=20_000,
    limit=POLICY_LIMIT,
    reinsurance={"excess_of_loss": {"attachment": 100_000, "limit": 900_000}},
    probabilities=[0.995],
)
year = motor["result"]
print(f"Expected cost of the layer: {year['excess_of_loss']['expected_loss']:,.0f}")
print(f"Motor capital: {year['gross']['capital'][0]:,.0f} gross, {year['net']['capital'][0]:,.0f} net")

capital = calculate(
    "solvency/simulate",
    risks=[
        {"name": "motor", "distribution": {"job": motor["id"], "view": "net"}},
        {"name": "property", "distribution": {"family": "lognormal", "meanlog": 14.5, "sdlog": 0.2}},
    ],
    copula={"family": "student_t", "df": 4, "correlation": 0.25},
    importance_sampling=True,
    seed=1,
)
scr = capital["result"]["scr"]
print(f"SCR with the property book: {scr['estimate']:,.0f} ± {scr['std_error']:,.0f}")

print(f"Job {capital['id']} rests on:")
for source in call(f"/v1/jobs/{capital['id']}")["references"]:
    record = call(f"/v1/{source['type']}s/{source['id']}")
    print(f"  {source['type']} {source['id']}: {record.get('calculation') or record['name']}")
