import math
from typing import Annotated, Literal

import pytest
from pydantic import Field

from cartera import InputError, NumericalError
from cartera.core.calculation import Calculation
from cartera.core.context import Context, Interrupted
from cartera.core.references import OrJob
from cartera.core.schema import Figure, Input, Positive, Result


class Flat(Input):
    family: Literal["flat"]
    level: Positive


class Steep(Input):
    family: Literal["steep"]
    slope: float


class Request(Input):
    amounts: list[int] = Field(default=[1], max_length=100_000)
    loading: float | list[float] = 0.0
    shape: Annotated[Flat | Steep, Field(discriminator="family"), OrJob("shape")] | None = None


class Answer(Result):
    total: float
    ratios: list[Figure] = Field(default_factory=list)

    def offer(self, kind, view):
        return Flat(family="flat", level=self.total) if kind == "shape" else None


def declare(function=None):
    return Calculation(
        name="test/sum",
        summary="",
        request=Request,
        result=Answer,
        function=function,
        example={},
        charts=lambda result: [],
        is_heavy=lambda request: False,
    )


@pytest.mark.parametrize(
    ("request_body", "pointer", "words"),
    [
        ({"amonts": [1]}, "/amonts", "Did you mean 'amounts'?"),
        ({"amounts": [1, 2.5]}, "/amounts/1", "whole number; got 2.5"),
        ({"amounts": [1, True]}, "/amounts/1", "not true"),
        ({"loading": [0.1, math.nan]}, "/loading/1", "finite"),
        ({"shape": {"family": "flat", "level": 0}}, "/shape/level", "above 0"),
        ({"shape": {"family": "flat"}}, "/shape/level", "required"),
        ({"shape": {"family": "flat", "levle": 1}}, "/shape/levle", "Did you mean 'level'?"),
        ({"shape": {"family": "step"}}, "/shape/family", "Did you mean 'steep'?"),
        ({"shape": {"level": 1}}, "/shape/family", "required"),
        ({"shape": {"job": "abc"}}, "/shape/job", "only be looked up by the service"),
        ({"shape": Result()}, "/shape", "gives no shape"),
        ([], "", "Give an object"),
    ],
)
def test_a_bad_request_is_refused_at_its_field(request_body, pointer, words):
    with pytest.raises(InputError) as refusal:
        declare().parse(request_body)
    [fault] = refusal.value.errors
    assert fault.pointer == pointer
    assert words in fault.detail


def test_many_bad_items_give_a_short_answer():
    with pytest.raises(InputError) as refusal:
        declare().parse({"amounts": ["x" * 1000] * 5000})
    assert len(str(refusal.value)) < 2000


def test_an_earlier_result_stands_for_what_it_offers():
    assert declare().parse({"shape": Answer(total=3)}).shape == Flat(family="flat", level=3)


def test_an_undefined_figure_is_null_with_a_warning():
    result = declare(lambda *_: Answer(total=1, ratios=[2, math.inf])).execute(Request())
    assert result.model_dump() == {"total": 1, "ratios": [2, None]}
    assert "ratios.1" in result.warnings[0].message


@pytest.mark.parametrize("function", [lambda *_: Answer(total=math.nan), lambda *_: math.exp(1000)])
def test_a_figure_that_must_exist_and_does_not_refuses_the_request(function):
    with pytest.raises(NumericalError):
        declare(function).execute(Request())


def test_stages_nest_and_progress_never_falls():
    seen = []
    context = Context(seen.append)
    with context.stage(0.5, 1), context.stage(0, 0.5):
        context.progress(0.5)
        context.progress(0.1)
    assert seen == [0.625, 0.625, 0.75, 1]


def test_an_interruption_passes_through_a_broad_handler():
    def stop(_):
        raise Interrupted

    def careless(request, context):
        try:
            context.checkpoint()
        except Exception:  # noqa: BLE001
            return Answer(total=0)

    with pytest.raises(Interrupted):
        declare(careless).execute(Request(), Context(stop))
