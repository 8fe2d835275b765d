"""The scheme month by month and the indicators person by person, in plain Python."""

import math
from collections import defaultdict

SPAIN = {
    "contribution_rates": [
        {"from_year": year, "contract": contract, "rate": rate}
        for year, contract, rate in [
            *((1981, None, 0.04), (1982, None, 0.052), (1983, None, 0.058), (1984, None, 0.063)),
            *((1992, None, 0.073), (1994, None, 0.078), (2000, None, 0.0755), (2007, None, 0.073)),
            *((1999, "temporary", 0.083), (1999, "temporary_part_time", 0.093), (1999, "agency", 0.093)),
        ]
    ],
    "lookback_months": 72,
    "duration_scale": [{"months": 12 + 6 * step, "duration": 4 + 2 * step} for step in range(11)],
    "base_months": 6,
    "replacement": [{"from_month": 1, "rate": 0.7}, {"from_month": 7, "rate": 0.6}],
    "minimum_multiples": [0.8, 1.07],
    "maximum_multiples": [1.75, 2, 2.25],
    "extra_pay_factor": 7 / 6,
    "social_charge_rate": 0.236 + 0.35 * 0.047,
}
"""Devesa et al. (2011), tables 1 and 2 and the text between them."""


def month_number(text):
    return 12 * int(text[:4]) + int(text[5:]) - 1


def contribution_rate(rules, status, year):
    begun = [row for row in rules["contribution_rates"] if row["from_year"] <= year]
    rows = [row for row in begun if row.get("contract") == status]
    return max(rows or [row for row in begun if not row.get("contract")], key=lambda row: row["from_year"])[
        "rate"
    ]


def monthly_cost(rules, right, children):
    rate = [step["rate"] for step in rules["replacement"] if step["from_month"] <= right["drawn"]][-1]
    least, most = (
        multiples[min(children, len(multiples) - 1)] * right["income"] * rules["extra_pay_factor"]
        for multiples in (rules["minimum_multiples"], rules["maximum_multiples"])
    )
    return min(max(rate * right["base"], least), most) + rules["social_charge_rate"] * right["base"]


def ledger(spells, rules):
    """Contributions, benefits, base and years worked by person and year, and the months of benefit."""
    calendars, flows, benefit_months = defaultdict(dict), defaultdict(lambda: [0.0] * 4), 0
    for spell in spells:
        for month in range(month_number(spell["start"]), month_number(spell["end"]) + 1):
            calendars[spell["person"]][month] = spell
    for person, calendar in calendars.items():
        unused, wages, right = [], [], None
        for month, spell in sorted(calendar.items()):
            year, flow = month // 12, flows[person, month // 12]
            if spell["status"] != "unemployed":
                unused.append(month)
                wages.append(spell["monthly_base"])
                flow[0] += wages[-1] * contribution_rate(rules, spell["status"], year)
                flow[2] += wages[-1]
                flow[3] += 1 / 12
                continue
            if calendar.get(month - 1, {}).get("status") != "unemployed":
                counted = sum(month - worked <= rules["lookback_months"] for worked in unused)
                if reached := [step for step in rules["duration_scale"] if step["months"] <= counted]:
                    last, incomes = wages[-rules["base_months"] :], rules["reference_income"]
                    income = incomes[max(since for since in incomes if since <= year)]
                    right = {"base": sum(last) / len(last), "income": income, "drawn": 0, **reached[-1]}
                    unused = []
            if right and right["drawn"] < right["duration"]:
                right["drawn"] += 1
                benefit_months += 1
                flow[1] += monthly_cost(rules, right, spell["children"])
    return flows, benefit_months


def indicators(flows, weights, factor):
    """Of the persons in `weights`. `factor(year)` brings an amount to the valuation year."""

    def personal(place, scale=factor):
        own = dict.fromkeys(weights, 0.0)
        for (person, year), flow in flows.items():
            if person in own:
                own[person] += flow[place] * scale(year)
        return own

    def total(own):
        return sum(weights[person] * amount for person, amount in own.items())

    paid, drawn, count, heads = personal(0), personal(1), sum(weights.values()), len(weights)
    balances = {person: paid[person] - drawn[person] for person in weights}
    mean = total(balances) / count
    squares = total({person: (balance - mean) ** 2 for person, balance in balances.items()})
    deviation = math.sqrt(squares / count * heads / (heads - 1))
    return {
        "persons": count,
        "contributions": total(paid),
        "benefits": total(drawn),
        "cost_ratio": total(drawn) / total(paid),
        "balance": total(balances),
        "balance_per_person": mean,
        "balance_per_contribution_year": total(balances) / total(personal(3, lambda year: 1)),
        "balance_standard_deviation": deviation,
        "shifted_variation": deviation / (mean + abs(min(balances.values()))),
        "deficit_share": total({person: balance < 0 for person, balance in balances.items()}) / count,
        "break_even_rate": total(drawn) / total(personal(2)),
    }
