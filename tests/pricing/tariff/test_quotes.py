"""One risk: its breakdown, the columns that it needs, and what is refused in it or in a document."""

import jsonschema
import pytest

from cartera import InputError
from cartera.core.validation import validate
from cartera.pricing.tariff.cells import level_of
from cartera.pricing.tariff.document import Tariff
from tests.pricing.tariff.examples import MOTOR, RISK, ZONES, engine, only, rate

BANDS = {"column": "x", "from": [0, 10], "to": 20, "values": [1, 2]}
CURVE = {"column": "x", "points": [0, 10], "values": [1, 2]}
AMOUNT = {"column": "x", "per": 1}
TABLE = {"columns": ["x", "y"], "table": [["a", 1, 1.1], ["b", 2, 1.2]]}
RENEWAL = {"column": "last", "max_increase": 0.1, "max_decrease": 0.2}


def rules(*when, decision="refer"):
    tests = [dict(zip(("column", "op", "value"), each, strict=True)) for each in when]
    return {"rules": [{"when": tests, "decision": decision, "reason": "Why"}]}


def test_a_quote_shows_its_working():
    tariff = MOTOR | {"renewal": RENEWAL, "minimum_premium": 560, "term_column": "term"}
    quote = engine(tariff).quote(RISK | {"last": 500, "term": 0.5, "claims": 3, "unused": [1]})
    assert (quote["decision"], quote["reasons"]) == ("refer", ["Claims"])
    assert quote["covers"]["liability"]["factors"] == {"zone": 1.3, "age": 1.6}
    assert quote["covers"]["theft"] == {
        "pure_premium": 45,
        "base": 2.5,
        "factors": {"value": 18},
        "terms": {},
    }
    assert [step["amount"] for step in quote["steps"]] == pytest.approx(
        [419.4, 460.37 / 0.75, 550, 560, 280, 302.4]
    )


def test_only_the_columns_that_the_price_needs_are_required():
    pricer = engine(MOTOR | {"renewal": RENEWAL})
    assert pricer.quote({"age": 17})["reasons"] == ["Under age"]
    assert list(pricer.quote({"zone": "town", "age": 30, "claims": 0, "wants_theft": False})["covers"]) == [
        "liability"
    ]
    guarded = engine(only(AMOUNT) | rules(("y", ">", 1), ("x", ">", 5)))
    assert guarded.quote({"x": 5})["decision"] == "accept"


def test_every_bad_column_is_reported_at_once():
    with pytest.raises(InputError) as caught:
        engine(MOTOR).quote({"zone": "coast", "age": "old", "wants_theft": True, "value": -1})
    assert sorted(fault.path for fault in caught.value.errors) == [
        ("age",),
        ("claims",),
        ("value",),
        ("zone",),
    ]


def test_a_column_is_found_as_in_a_table():
    tariff, risk = only(AMOUNT, renewal=RENEWAL), {"X": 500, "Last ": 100}
    assert engine(tariff).quote(risk)["premium"] == rate(tariff, [risk]).total_premium == 110


def test_numbers_match_their_text():
    assert {level_of(cell) for cell in (3, 3.0, "3", " 3.00 ")} == {"3"}
    assert [level_of(cell) for cell in ("003", 1e21, -0.0, "TRUE", None)] == [
        "003",
        "1" + "0" * 21,
        "0",
        "true",
        "",
    ]


@pytest.mark.parametrize(
    ("tariff", "risk", "message"),
    [
        (
            only(ZONES),
            {"zone": "coast"},
            "'coast', but the factor 'f' of the cover 'all' needs one of 'rural', 't",
        ),
        (only(ZONES), {"other": 1}, "'zone' is missing"),
        (only(ZONES | {"other": 1}), {"zone": " "}, "'zone' is missing"),
        (only(BANDS), {"x": -0.001}, "at least 0 and below 20"),
        (only(BANDS), {"x": 20}, "at least 0 and below 20"),
        (only(BANDS), {"x": True}, "is True.*a number"),
        (only(BANDS), {"x": "1,5"}, "a number"),
        (only(CURVE), {"x": 10.001}, "at most 10"),
        (only(AMOUNT), {"x": -1}, "at least 0"),
        (only(AMOUNT), {"x": float("inf")}, "a number"),
        (only(AMOUNT), {"x": 10**400}, "a number"),
        (only(AMOUNT), {"x": 2e12}, "premium above 1e.12"),
        (only(AMOUNT, base=1e300, renewal=RENEWAL), {"x": 1e300, "last": 100}, "overflows"),
        (only(TABLE), {"x": "a", "y": 2}, r"'x' is 'a' and 'y' is 2.*\['a', 1\], \['b', 2\]"),
        (only(TABLE), {"x": "a", "y": 3}, "one of '1', '2'"),
        (only({"column": "x", "bonus_malus": [1, 2]}), {"x": 0}, "one of '1', '2'"),
        (only(AMOUNT, renewal=RENEWAL), {"x": 1, "last": 0}, "last year's annual premium"),
        (only(AMOUNT, renewal=RENEWAL), {"x": 1, "last": "n/a"}, "last year's annual premium"),
        (only(AMOUNT, term_column="t"), {"x": 1, "t": 0}, "term in years needs a number above 0"),
        (
            only(AMOUNT) | rules(("y", "!=", "a"), decision="decline"),
            {"x": 1},
            "'y' is missing, but the rule",
        ),
        (only(AMOUNT) | rules(("y", "==", True)), {"x": 1, "y": 2}, "true or false"),
        (MOTOR, RISK | {"wants_theft": "maybe"}, "cover 'theft' needs true or false"),
        (MOTOR | {"covers": {"all": {"when": "on"}}}, RISK | {"on": False}, "no cover that applies"),
    ],
)
def test_a_bad_risk_has_no_price(tariff, risk, message):
    with pytest.raises(InputError, match=message):
        engine(tariff).quote(risk)
    with pytest.raises(InputError, match=f"In row 1: .*{message}"):
        rate(tariff, [risk])


@pytest.mark.parametrize("cell", [["city"], {"name": "city"}])
def test_a_nested_value_is_not_another_level(cell):
    with pytest.raises(InputError, match="needs a level"):
        engine(only(ZONES | {"other": 1})).quote({"zone": cell})


@pytest.mark.parametrize(
    ("change", "is_valid"),
    [
        ({}, True),
        ({"wants_theft": False, "value": None}, True),
        ({"value": None}, False),
        ({"zone": "x"}, False),
    ],
)
def test_the_schema_describes_the_risk(change, is_valid):
    schema = engine(MOTOR).risk_schema()
    jsonschema.Draft202012Validator.check_schema(schema)
    assert jsonschema.Draft202012Validator(schema).is_valid(RISK | change) == is_valid
    assert set(schema["required"]) == {"zone", "age", "claims", "wants_theft"}


@pytest.mark.parametrize(
    ("document", "pointer"),
    [
        (MOTOR | {"covers": {}}, "/covers"),
        (only(AMOUNT, base=-1), "/base"),
        (only({"column": "x", "levels": {"a": -1}}), "/levels/a"),
        (only({"column": "x", "levels": {"3": 1, "3.0": 2}}), "/levels"),
        (only(BANDS | {"from": [10, 10]}), "/from/1"),
        (only(BANDS | {"to": 10}), "/to"),
        (only(CURVE | {"points": [10, 0]}), "/points/1"),
        (only(CURVE | {"values": [1]}), "/values"),
        (only(AMOUNT | {"per": 0}), "/per"),
        (only(AMOUNT | BANDS), "/f"),
        (only(TABLE | {"table": [["a", 1, 1], ["a", "1.0", 2]]}), "/table/1"),
        (only(TABLE | {"table": [["a", 1]]}), "/table/0"),
        (only(TABLE | {"table": [["a", 1, -1]]}), "/table/0/2"),
        (only({"model": "a job"}), "/model"),
        (only(AMOUNT, loadings={"variable_expense": 0.7, "commission": 0.2, "profit": 0.1}), "/loadings"),
        (only(AMOUNT, renewal={"column": "last"}), "/renewal"),
        (only(AMOUNT) | rules(("x", "<", "a")), "/value"),
        (only(AMOUNT) | rules(("x", "in", 1)), "/value"),
    ],
)
def test_a_bad_document_is_refused_at_its_field(document, pointer):
    with pytest.raises(InputError) as caught:
        validate(Tariff, document)
    assert caught.value.errors[0].pointer.endswith(pointer)


def test_a_result_that_is_no_model_is_refused():
    with pytest.raises(InputError, match="gives no model"):
        validate(Tariff, only({"model": rate(MOTOR, [RISK])}))
