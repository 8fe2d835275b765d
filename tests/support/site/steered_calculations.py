"""Calculations that tests can steer."""

import os
import signal
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

import polars as pl

from cartera import InputError
from cartera.core.calculation import Calculation, Domain
from cartera.core.context import Interrupted
from cartera.core.parts import Parts, Plan
from cartera.core.schema import Input, Result
from cartera.core.simulation import Seeded, stream
from cartera.core.tables import Table


class HoldRequest(Input):
    gate: str
    data: Table | None = None
    then: Literal["succeed", "refuse", "break", "die", "swell", "keep", "answer at length"] = "succeed"
    deaf: bool = False
    light: bool = False


class HoldResult(Result):
    process: int


def act(request, context):
    if request.then == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    if request.then == "refuse":
        raise InputError("Refused by the mathematics.", field="then")
    if request.then == "break":
        raise KeyError("a secret detail")
    if request.then == "swell":
        ballast = b"x" * 600_000_000
        time.sleep(len(ballast))
    if request.then == "keep":
        context.keep(pl.DataFrame({"noise": stream(1, 0).random(500_000)}))
    if request.then == "answer at length":
        context.warn("long", "x" * 4_000_000)


def hold(request, context):
    gate = Path(request.gate)

    def mark(suffix):
        with gate.with_suffix(suffix).open("a") as marks:
            print(os.getpid(), file=marks)

    mark(".starts")
    print("Noise on standard output, as some solvers make.", flush=True)
    context.warn("held", "The job was held.")
    try:
        while not gate.exists():
            time.sleep(0.02)
            if not request.deaf:
                context.progress(0.5)
    except Interrupted:
        mark(".stops")
        raise
    act(request, context)
    mark(".finishes")
    return HoldResult(process=os.getpid())


HOLD = Calculation(
    name="test/hold",
    summary="Run until a file exists.",
    request=HoldRequest,
    result=HoldResult,
    function=hold,
    example={},
    charts=lambda result: [],
    is_heavy=lambda request: not request.light,
)


class SplitRequest(Seeded):
    gate: str
    then: Literal["succeed", "refuse"] = "succeed"


class SplitResult(Result):
    draws: list[list[float]]
    plans: list[int]


class Draws(Parts):
    """The parts after the second wait at the gate."""

    def compute(self, index, context):
        if index >= 2:
            hold(HoldRequest(gate=self.shared["gate"], then=self.shared["then"]), context)
        return {"draw": stream(self.shared["seed"], index).random(1)}


def split_twice(request, context):
    def plan(seed):
        context.warn("planned", f"Planned with seed {seed}.")
        shared = {"gate": request.gate, "then": request.then, "seed": seed, "process": os.getpid()}
        return Plan(shared, 4, worth_splitting=True)

    spreads = []
    for number in range(2):
        with context.stage(number / 2, (number + 1) / 2):
            spreads.append(context.spread(Draws, partial(plan, request.seed + number)))
    return SplitResult(
        draws=[[output["draw"][0] for output in spread.outputs] for spread in spreads],
        plans=[spread.shared["process"] for spread in spreads],
    )


SPLIT = replace(
    HOLD,
    name="test/split",
    request=SplitRequest,
    result=SplitResult,
    function=split_twice,
    is_heavy=lambda request: True,
    parts=[Draws],
)

DOMAIN = Domain(name="test", summary="For tests.", calculations=[HOLD, SPLIT])
