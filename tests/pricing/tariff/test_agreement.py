"""Random tariffs and risks: the engine against exact fractions, and a quote against its row of a batch."""

import json
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import jsonschema
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cartera import InputError
from cartera.pricing.tariff import rating
from cartera.pricing.tariff.price import Price
from tests.pricing.tariff import oracle
from tests.pricing.tariff.examples import MOTOR, RISK, book, engine, glm, only, rate

ZONES = ["rural", "town", "city"]
AMOUNTS = ("pure_premium", "premium", "tax", "total")


def decimals(low, high, step):
    return st.integers(round(low / step), round(high / step)).map(lambda count: round(count * step, 6))


def values(count):
    return st.lists(decimals(0.5, 2, 0.05), min_size=count, max_size=count)


def rule(column, ops, value):
    return st.fixed_dictionaries({"column": st.just(column), "op": st.sampled_from(ops), "value": value})


PLAIN = st.one_of(
    values(3).map(lambda v: {"column": "zone", "levels": dict(zip(ZONES, v, strict=True))}),
    values(2).map(lambda v: {"column": "zone", "levels": {"city": v[0]}, "other": v[1]}),
    values(3).map(lambda v: {"column": "age", "from": [18, 25, 70], "to": 81, "values": v}),
    values(63).map(lambda v: {"column": "age", "from": list(range(18, 81)), "values": v}),
    values(3).map(lambda v: {"column": "age", "points": [18, 30, 80], "values": v}),
    values(3).map(lambda v: {"column": "grade", "bonus_malus": v}),
    st.just({"column": "value", "per": 10000}),
    values(9).map(
        lambda v: {
            "columns": ["zone", "grade"],
            "table": [[*cell, value] for cell, value in zip(product(ZONES, (3, 1, 2)), v, strict=True)],
        }
    ),
)
MODELS = st.sampled_from(
    ["count ~ zone * C(grade) + bs(age, df=5) + log(value)", "count ~ cr(age, df=3):garage + poly(value, 2)"]
).map(lambda formula: {"model": glm(formula, exposure="years")})
CONDITIONS = st.one_of(
    rule("age", ["<", "<=", ">", ">=", "==", "!="], st.sampled_from([18, 25, 70])),
    rule("zone", ["==", "!="], st.sampled_from(ZONES)),
    rule("garage", ["==", "!="], st.booleans()),
    rule("zone", ["in", "not_in"], st.just(["city", "coast"])),
    rule("grade", ["in", "not_in"], st.just([3, 1])),
)
RISKS = st.fixed_dictionaries(
    {
        "zone": st.sampled_from(ZONES),
        "age": st.integers(18, 80) | st.sampled_from([25, 70, 80]),
        "grade": st.integers(1, 3),
        "value": decimals(1000, 50000, 50),
        "garage": st.booleans(),
        "last": st.none() | decimals(50, 900, 0.05),
        "term": st.sampled_from([1, 0.5, 0.25, 1.5]),
    }
)
JUNK = st.sampled_from(
    [None, "", " town ", "x", "2", "2.0", "007", -1, 0, 2.0, 30.5, True, "no", 1e308, 10**30]
)
SPOILT = st.builds(
    dict.__or__,
    RISKS,
    st.dictionaries(
        st.sampled_from(["zone", "age", "grade", "value", "garage", "last", "term"]), JUNK, max_size=2
    ),
)


def tariffs(factors):
    cover = {"base": decimals(10, 500, 0.1), "factors": st.dictionaries(st.sampled_from("abc"), factors)}
    covers = {"main": st.fixed_dictionaries(cover)}
    extra = {"extra": st.fixed_dictionaries(cover | {"when": st.just("garage")})}
    shares = st.sampled_from(["risk_margin", "fixed_expense", "variable_expense", "commission", "profit"])
    rules = {
        "when": st.lists(CONDITIONS, min_size=1, max_size=3),
        "decision": st.sampled_from(["refer", "decline", "accept"]),
        "reason": st.sampled_from("PQR"),
    }
    caps = {name: decimals(0, 0.5, 0.05) for name in ("max_increase", "max_decrease")}
    return st.fixed_dictionaries(
        {
            "currency": st.just("EUR"),
            "covers": st.fixed_dictionaries(covers, optional=extra),
            "loadings": st.dictionaries(shares, decimals(0, 0.25, 0.05)),
            "minimum_premium": st.sampled_from([0, 99.995]),
            "tax_rate": decimals(0, 0.25, 0.025),
            "decimals": st.sampled_from([2, 0, 3]),
            "rules": st.lists(st.fixed_dictionaries(rules), max_size=3),
        },
        optional={
            "renewal": st.fixed_dictionaries(caps | {"column": st.just("last")}),
            "term_column": st.just("term"),
        },
    )


@given(tariffs(PLAIN), st.lists(RISKS, min_size=4, max_size=8))
def test_premiums_are_those_of_exact_fractions(tariff, risks):
    result, pricer = rate(tariff, risks), engine(tariff)
    schema = jsonschema.Draft202012Validator(pricer.risk_schema())
    prices = [oracle.price(tariff, risk) for risk in risks]
    for row, (risk, (decision, premium, tax)) in enumerate(zip(risks, prices, strict=True)):
        schema.validate(risk)
        quote = pricer.quote(risk)
        assert quote["decision"] == result.rows.decision[row] == decision
        if premium is not None:
            assert quote["premium"] == result.rows.premium[row] == float(premium)
            assert (quote["tax"], quote["total"]) == (float(tax), float(premium + tax))
    assert result.total_premium == float(sum(premium or 0 for _, premium, _ in prices))
    assert result.total_tax == float(sum(tax or 0 for _, _, tax in prices))


@given(tariffs(MODELS | PLAIN), st.lists(SPOILT, min_size=4, max_size=10))
def test_a_quote_equals_its_row_of_the_batch(tariff, risks):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rating, "RUN", 3)
        rows = rate(tariff, risks, on_error="skip").table.to_dicts()
    pricer = engine(tariff)
    for risk, row in zip(risks, rows, strict=True):
        if row["decision"] == "skip":
            with pytest.raises(InputError) as caught:
                pricer.quote(risk)
            assert row["reason"].split("but ")[-1] == caught.value.errors[0].detail.split("but ")[-1]
            continue
        quote = pricer.quote(risk)
        assert Price(**json.loads(json.dumps(quote, allow_nan=False))).model_dump() == quote
        assert [quote[name] for name in ("decision", *AMOUNTS)] == [
            row[name] for name in ("decision", *AMOUNTS)
        ]
        assert "; ".join(quote["reasons"]) == (row["reason"] or "")


@pytest.mark.parametrize("relativity", [1.05, 1.15, 0.35, 2.675])
@pytest.mark.parametrize("start", [1, 10**10])
def test_noise_decides_no_half_in_a_run_of_amounts(relativity, start):
    cents, thousandths = start + np.arange(20_000), round(relativity * 1000)
    tariff = only({"column": "cents", "per": 100}, base=relativity)
    premiums = rate(tariff, {"columns": {"cents": cents.tolist()}}).table["premium"].to_numpy()
    assert np.array_equal(premiums, (cents * thousandths + 500) // 1000 / 100)


def test_an_amount_just_short_of_a_half_is_rounded_down():
    pricer = engine(only({"column": "x", "per": 1}))
    assert [pricer.quote({"x": x})["premium"] for x in (115.114999999, 115.115, 0.005)] == [
        115.11,
        115.12,
        0.01,
    ]


def test_threads_share_an_engine():
    pricer, risks = engine(MOTOR), [RISK | row for row in book().to_dicts()]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(pricer.quote, risks)) == [pricer.quote(risk) for risk in risks]
