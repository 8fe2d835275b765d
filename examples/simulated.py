"""Made-up files for the manual's walks, printed as CSV. The seeds are fixed, so they never change.

python examples/simulated.py policies | claims | accounts | large-losses
"""

import random
import sys

ZONES = {"rural": 0.8, "town": 1.0, "city": 1.35}


def simulated_book(size: int) -> tuple[str, str]:
    """Policies and their claims. Each driver also has a proneness that no rating factor shows."""
    draw = random.Random(2026)
    policies, claims = ["zone,age,power,class,years,claims,incurred"], ["zone,power,amount"]
    for _ in range(size):
        zone, age, power = draw.choice(list(ZONES)), draw.randint(18, 80), draw.randint(50, 200)
        years, amounts = round(draw.uniform(0.2, 1), 2), []
        rate = 0.12 * ZONES[zone] * (1.7 if age < 25 else 1) * draw.gammavariate(1.5, 1 / 1.5)
        moment = draw.expovariate(rate)
        while moment < years:
            amounts.append(round(draw.gammavariate(2, 900 * (power / 100) ** 0.4), 2))
            moment += draw.expovariate(rate)
        policies.append(
            f"{zone},{age},{power},{draw.randint(1, 9)},{years},{len(amounts)},{sum(amounts):.2f}"
        )
        claims += [f"{zone},{power},{amount}" for amount in amounts]
    return "\n".join(policies), "\n".join(claims)


def accounts() -> str:
    """Fifteen years of three lines, in millions. A bad year for one tends to be bad for the others."""
    draw = random.Random(2011)
    lines = {
        "motor_liability": (60, 0.72, 0.07),
        "fire_property": (30, 0.62, 0.12),
        "general_liability": (10, 0.65, 0.15),
    }
    rows = ["line,year,premiums,claims,expenses"]
    for year in range(2011, 2026):
        common = draw.gauss(0, 1)
        for line, (last_premiums, loss_ratio, sd) in lines.items():
            premiums = last_premiums * (1 + 0.02 * (year - 2025))
            claims = premiums * (loss_ratio + sd * (0.6 * common + 0.8 * draw.gauss(0, 1)))
            rows.append(f"{line},{year},{premiums:.2f},{claims:.2f},{0.24 * premiums:.2f}")
    return "\n".join(rows)


def large_losses() -> str:
    """Ten years of fires above 250,000: 15 a year, Pareto with shape 1.7, on policies of 10 million."""
    draw = random.Random(1980)
    rows, moment = ["year,amount"], draw.expovariate(15)
    while moment < 10:
        rows.append(f"{2016 + int(moment)},{min(250_000 * draw.paretovariate(1.7), 10_000_000):.0f}")
        moment += draw.expovariate(15)
    return "\n".join(rows)


FILES = {
    "policies": lambda: simulated_book(30_000)[0],
    "claims": lambda: simulated_book(30_000)[1],
    "accounts": accounts,
    "large-losses": large_losses,
}

if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1] not in FILES:
        sys.exit(f"Name one of: {', '.join(FILES)}.")
    print(FILES[sys.argv[1]]())
