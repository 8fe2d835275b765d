"""From policies and claims to a published tariff, a quote, and the impact of a second version, over HTTP.

    python examples/tariff_from_claims.py [http://127.0.0.1:8000]

It needs a running service and nothing but Python. The portfolio is simulated.
"""

import copy

from client import calculate, post, upload
from simulated import simulated_book

policy_table, claim_table = simulated_book(30_000)
policies, claims = upload("policies", policy_table), upload("claims", claim_table)

frequency = calculate(
    "regression/glm",
    data=policies,
    formula="claims ~ zone + cut(age, [18, 25, 121], right=False)",
    family="negative_binomial",
    exposure="years",
)
severity = calculate("regression/glm", data=claims, formula="amount ~ log(power / 100)", family="gamma")

# The scale prices only the differences between drivers that the frequency model leaves.
left_over = {"family": "negative_binomial", "mean": 0.13, "size": frequency["result"]["theta"]["estimate"]}
scale = calculate(
    "bonus-malus/design",
    distribution=left_over,
    rule={"classes": 9, "first_claim_step": 2},
    entry_class=4,
    methods=["linear"],
)

factors = {
    "frequency": {"model": frequency["id"]},
    "severity": {"model": severity["id"]},
    "bonus_malus": {"column": "class", "bonus_malus": {"job": scale["id"]}},
}
tariff = {
    "currency": "EUR",
    "covers": {"liability": {"factors": factors}},
    "loadings": {"fixed_expense": 25, "commission": 0.12, "profit": 0.05},
    "tax_rate": 0.08,
    "rules": [
        {"when": [{"column": "age", "op": "<", "value": 18}], "decision": "decline", "reason": "Under age"}
    ],
}
first = post("/v1/tariffs", name="motor-example", tariff=tariff, note="From the fits")

risk = {"zone": "city", "age": 23, "power": 110, "class": 4}
quote = post("/v1/tariffs/motor-example/quotes", risk=risk, reference="P-1001")
print(f"Quote {quote['id']} under version {quote['version']}: {quote['total']:.2f} EUR")
for name, value in quote["covers"]["liability"]["factors"].items():
    print(f"  {name}: {value:.4f}")

revised = copy.deepcopy(tariff)
levels = {"rural": 0.97, "town": 1, "city": 1.08}
revised["covers"]["liability"]["factors"]["zone_trend"] = {"column": "zone", "levels": levels}
second = post("/v1/tariffs", name="motor-example", tariff=revised, note="Repairs cost more in cities")
quote = post("/v1/tariffs/motor-example/quotes", risk=risk, reference="P-1001")
print(f"Quote {quote['id']} under version {quote['version']}: {quote['total']:.2f} EUR")

rerating = calculate(
    "pricing/rate",
    tariff={"name": "motor-example", "version": second["version"]},
    compare={"name": "motor-example", "version": first["version"]},
    data=policies,
    by=["zone"],
)
impact = rerating["result"]["impact"]
print(f"Job {rerating['id']}: premiums change by {impact['change']:+.2%}; {impact['increased']:,} pay more")
for zone, segment in rerating["result"]["segments"]["zone"].items():
    print(f"  {zone}: {segment['change']:+.2%}")
