from typing import Annotated

import numpy as np
import pytest

from cartera import InputError
from cartera.core.calculation import Calculation
from cartera.core.column_names import Columns
from cartera.core.references import MAIN
from cartera.core.schema import Input, Result
from cartera.core.tables import Table


class Request(Input):
    data: Annotated[Table | None, Columns("age", ("q", "l"), optional=("sum_insured",)), MAIN] = None


class Read(Result):
    columns: dict[str, str | None]


def read(request, context):
    request.data.column("age", field="data").labels()
    return Read(columns={name: request.data.find(name) for name in ("age", "q", "l", "sum_insured")})


READ = Calculation(
    name="test/read",
    summary="",
    request=Request,
    result=Read,
    function=read,
    example={},
    charts=lambda result: [],
    is_heavy=lambda request: False,
)


def run(*names, **table):
    return READ.execute(READ.parse({"data": {"columns": {name: [1] for name in names}} | table}))


def test_required_columns_are_found_under_their_usual_names():
    result = run("x", "lx", "Q_x", "ex")
    assert result.columns == {"age": "x", "q": "Q_x", "l": None, "sum_insured": None}
    assert result.warnings == []


def test_an_expected_name_beats_a_usual_one():
    assert run("Age", "x", "l", "qx").columns == {"age": "Age", "q": None, "l": "l", "sum_insured": None}


def test_the_users_names_beat_all_others_and_may_be_crossed():
    result = run("age", "q", "Capital", column_names={"age": "q", "q": "AGE", "sum_insured": "Capital"})
    assert result.columns == {"age": "q", "q": "age", "l": None, "sum_insured": "Capital"}


def test_an_optional_column_is_not_guessed_but_pointed_out():
    result = run("age", "q", "Sum Insured")
    assert result.columns["sum_insured"] is None
    assert [(each.code, "'Sum Insured'" in each.message) for each in result.warnings] == [
        ("unused_column", True)
    ]


def test_neither_of_two_candidates_is_taken():
    result = run("age", "qx", "q_x")
    assert result.columns["q"] is None
    assert "'qx', 'q_x' could each be 'q'" in result.warnings[0].message


@pytest.mark.parametrize(
    ("names", "pointer", "words"),
    [
        ({"q": "Man"}, "/data/column_names/q", "Did you mean 'Men'"),
        ({"ages": "Men"}, "/data/column_names/ages", "Did you mean 'age'"),
    ],
)
def test_a_wrong_name_is_refused_at_its_place(names, pointer, words):
    with pytest.raises(InputError, match=words) as refusal:
        run("age", "Men", column_names=names)
    assert refusal.value.errors[0].pointer == pointer


def test_a_form_learns_the_columns():
    field = Request.model_json_schema()["properties"]["data"]
    assert field["x-main"] is True
    assert [(each["name"], each["required"]) for each in field["x-columns"]] == [
        ("age", True),
        ("q", False),
        ("l", False),
        ("sum_insured", False),
    ]


@pytest.mark.parametrize("other", ["north east", "North\u00a0East", "North East ", "North\u200b East"])
def test_levels_that_look_alike_are_pointed_out(other):
    table = {"columns": {"age": ["North East", other, "South"], "q": [1, 1, 1]}}
    (warning,) = READ.execute(READ.parse({"data": table})).warnings
    assert warning.code == "similar_levels"
    assert repr(other) in warning.message


def test_an_omitted_cell_is_told_from_an_empty_one():
    table = Table(rows=[{"a": 1, "b": None}, {"a": 2}, {"b": 3}], column_names={"c": "b"})
    assert table.omitted("c").tolist() == [False, True, False]
    assert table.take(np.array([1, 2])).omitted("c").tolist() == [True, False]
    assert table.omitted("d").all()
    assert not Table(columns={"a": [None]}).omitted("a").any()
