"""Life, long-term care and social insurance."""

import numpy as np
import polars as pl

from benchmarks.growth.case import Case, Growth, Random, Request, example
from benchmarks.growth.samples import labels


def benefits(size: int, random: Random) -> Request:
    kinds = ("death", "survival", "annuity")
    listed = [
        {"type": kinds[place % 3], "amount": 1_000, "term": term}
        for place, term in enumerate(random.integers(20, 40, size).tolist())
    ]
    return {"benefits": listed}


def contract(size: int, random: Random) -> Request:
    return example("life/value") | benefits(size, random)


def distorted_contract(size: int, random: Random) -> Request:
    return example("life/distortion-premium") | benefits(size, random) | {"premium": {"term": 20}}


def in_force(size: int, random: Random) -> Request:
    term = random.integers(5, 35, size)
    columns = {
        "product": random.choice(["term", "endowment"], size),
        "sex": random.choice(["female", "male"], size),
        "age": random.integers(20, 65, size),
        "amount": random.lognormal(11, 0.6, size),
        "term": term,
        "premium_term": term,
    }
    return example("life/portfolio") | {"data": pl.DataFrame(columns)}


def exact_ages(size: int, random: Random) -> Request:
    request = in_force(size, random)
    return request | {"data": request["data"].with_columns(age=random.uniform(20, 65, size))}


def earnings_paths(size: int, random: Random) -> Request:
    return example("life/wrongful-death") | {"simulations": size}


def survey(size: int, random: Random) -> Request:
    age = random.integers(65, 100, size)
    score = np.clip(random.normal(age - 70, 25), 0, 100)
    data = pl.DataFrame({"age": age, "score": score, "weight": random.uniform(50, 150, size)})
    return example("life/care-prevalence", "bandwidth") | {"data": data}


def prevalences(states: int) -> tuple[pl.DataFrame, list[str]]:
    age = np.arange(55, 101)
    names = [f"grade{state}" for state in range(states)]
    return pl.DataFrame({"age": age} | dict.fromkeys(names, 0.005 * 1.1 ** (age - 55) / states)), names


def care_costs(size: int, random: Random) -> Request:
    data, names = prevalences(size)
    return example("life/care-expectancy") | {
        "data": data,
        "states": {n: {"annual_cost": 1e4} for n in names},
    }


def care_cover(size: int, random: Random) -> Request:
    data, names = prevalences(size)
    return example("life/care-insurance") | {"data": data, "prevalence_columns": names}


def disability_grades(size: int, random: Random) -> Request:
    states = [f"grade{state}" for state in range(size - 1)] + ["dead"]
    rows = [
        {"age": age, "from": state, "to": target, "intensity": random.uniform(0.01, 0.1)}
        for age in range(40, 80)
        for place, state in enumerate(states[:-1])
        for target in dict.fromkeys((states[place + 1], "dead"))
    ]
    annuity = {"type": "annuity", "states": states[1:-1], "amount": 12_000}
    cover = {"age": 40, "term": 40, "frequency": 12, "benefits": [annuity], "premium": {"states": states[:1]}}
    return {"states": states, "data": pl.DataFrame(rows), "interest_rate": 0.03, **cover}


def answers(size: int, random: Random) -> Request:
    kind = random.integers(20, size=size)
    columns = {"kind": labels("kind", kind), "grade": labels("grade", random.binomial(5, 0.2 + kind / 40))}
    return {"data": pl.DataFrame(columns), "row_column": "kind", "column_column": "grade"}


def contribution_years(size: int, random: Random) -> Request:
    person, year = np.divmod(np.arange(20 * size), 20)
    base = random.lognormal(10, 0.4, person.size)
    columns = {
        "person": labels("person", person),
        "contract": labels("contract", person % 4),
        "year": 2005 + year,
        "base": base,
        "contributions": 0.07 * base,
        "benefits": 0.4 * base * (random.random(person.size) < 0.1),
    }
    return example("social/balance") | {"data": pl.DataFrame(columns)}


def careers(size: int, random: Random) -> Request:
    """The example's careers, repeated under new names and with other pay."""
    request = example("social/unemployment")
    spells = pl.DataFrame(request["data"]["rows"])
    copies = pl.DataFrame({"copy": np.arange(size // spells["person"].n_unique())})
    data = copies.join(spells, how="cross", maintain_order="left_right")
    pay = pl.col("monthly_base") * random.lognormal(0, 0.3, data.height)
    return request | {"data": data.with_columns(pay, person=pl.format("{}{}", "person", "copy"))}


CASES = (
    Case("life/value", contract, 3, "benefits", warm_up=3),
    Case("life/portfolio", in_force, 50_000, "policies"),
    Case("life/portfolio", exact_ages, 5_000, "policies", variant="exact-ages"),
    Case("life/distortion-premium", distorted_contract, 3, "benefits", warm_up=3),
    Case("life/wrongful-death", earnings_paths, 100_000, "scenarios"),
    Case("life/care-prevalence", survey, 50_000, "people"),
    Case("life/care-expectancy", care_costs, 2, "states", warm_up=2),
    Case("life/care-insurance", care_cover, 2, "states", warm_up=2),
    Case("life/multi-state", disability_grades, 5, "states", Growth.CUBIC, warm_up=3),
    Case("life/correspondence-analysis", answers, 50_000, "people"),
    Case("social/balance", contribution_years, 10_000, "people"),
    Case("social/unemployment", careers, 10_000, "people"),
)
