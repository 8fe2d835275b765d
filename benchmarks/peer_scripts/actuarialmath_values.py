"""Benefits and level premiums of life policies, from a life table of actuarialmath."""

from actuarialmath import LifeTable


def work(q: list[float], interest_rate: float, policies: dict[str, list]) -> list[list[float]]:
    life = LifeTable().set_interest(i=interest_rate).set_table(q=dict(enumerate(q)), radix=10**12)
    benefits = {
        "term": life.term_insurance,
        "whole_life": lambda age, t: life.whole_life_insurance(age),
        "endowment": life.endowment_insurance,
        "pure_endowment": life.E_x,
        "annuity": life.temporary_annuity,
    }
    values, premiums = [], []
    for product, age, amount, term, premium_term in zip(*policies.values(), strict=True):
        values.append(amount * benefits[product](age, t=term))
        premiums.append(values[-1] / life.temporary_annuity(age, t=premium_term))
    return [values, premiums]
