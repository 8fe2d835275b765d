"""Benefits and level premiums of life policies, from the commutation columns of pyliferisk."""

from pyliferisk import Actuarial, AExn, Ax, Axn, aaxn, nEx

BENEFITS = {
    "term": Axn,
    "whole_life": lambda table, age, _: Ax(table, age),
    "endowment": AExn,
    "pure_endowment": nEx,
    "annuity": aaxn,
}


def work(q: list[float], interest_rate: float, policies: dict[str, list]) -> list[list[float]]:
    table = Actuarial(lx=[], qx=[], nt=[0, *(1000 * each for each in q)], i=interest_rate)
    values, premiums = [], []
    for product, age, amount, term, premium_term in zip(*policies.values(), strict=True):
        values.append(amount * BENEFITS[product](table, age, term))
        premiums.append(values[-1] / aaxn(table, age, premium_term))
    return [values, premiums]
