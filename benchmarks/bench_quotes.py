"""Quotes over HTTP beside a route that does nothing.

It needs wrk, PostgreSQL and Redis. All load goes to servers that it starts on loopback.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import httpx
import numpy as np
import sqlalchemy as sa

from benchmarks.measure import Comparison
from benchmarks.services import installation
from cartera_service.store.database import Database
from cartera_service.store.tables import quotes
from tests.support.installation import ROOT, Installation
from tests.support.servers import free_port, program, until

METHOD = "The tariff compiled once, and each group of quotes stored by one statement"
DATABASES = ("SQLite", "PostgreSQL")
SECONDS, RUNS, CALLERS = 3, 5, 16
RISK = {"zone": "z3", "fuel": "diesel", "brand": "b4", "age": 41, "power": 110, "car_age": 6, "class": 3}
RISK |= {"use": "private", "garage": True, "value": 18_500, "mileage": 12_000, "deductible": 300}

# wrk leaves the requests in flight unanswered when its time is up, so those may be stored and not counted.
WRK_SCRIPT = """
wrk.method, wrk.body, wrk.headers["Content-Type"] = "POST", [[%s]], "application/json"
function done(summary, latency)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  print(summary.requests, summary.duration, failed, latency:percentile(50), latency:percentile(99))
end
"""


class Load(NamedTuple):
    answered: int
    microseconds: int
    failed: int
    p50: int
    p99: int

    @property
    def seconds_each(self) -> float:
        return self.microseconds / 1e6 / self.answered

    def __str__(self) -> str:
        return (
            f"{1 / self.seconds_each:,.0f} a second, p50 {self.p50 / 1e3:.1f} ms, p99 {self.p99 / 1e3:.1f} ms"
        )


def load(url: str, folder: Path, callers: int = CALLERS, seconds: int = SECONDS) -> Load:
    (script := folder / "load.lua").write_text(WRK_SCRIPT % json.dumps({"risk": RISK}))
    command = [program("wrk"), "-t1", f"-c{callers}", f"-d{seconds}s", "-s", script, url]
    return Load(*map(int, subprocess.check_output(command, text=True).splitlines()[-1].split()))


def publish_tariff(service: Installation) -> None:
    draw, size = np.random.default_rng(1), 5000
    columns = {
        "zone": draw.choice([f"z{number}" for number in range(20)], size),
        "brand": draw.choice([f"b{number}" for number in range(12)], size),
        "fuel": draw.choice(["diesel", "petrol"], size),
        "age": draw.integers(18, 90, size),
        "power": draw.integers(50, 250, size),
        "car_age": draw.integers(0, 25, size),
        "claims": draw.poisson(0.3, size),
        "amount": draw.gamma(2, 900, size),
    }
    data = {"columns": {name: values.tolist() for name, values in columns.items()}}

    def model(formula: str, family: str) -> dict[str, str]:
        return {
            "model": service.calculate(
                "regression/glm", {"data": data, "formula": formula, "family": family}
            )["id"]
        }

    factors = {
        "frequency": model(
            "claims ~ zone + brand + fuel + cut(age, [17, 25, 35, 50, 70, 99]) + car_age", "poisson"
        ),
        "severity": model("amount ~ zone + brand + log(power)", "gamma"),
        "use": {"column": "use", "levels": {"private": 1, "business": 1.2, "taxi": 2.1}},
        "garage": {"column": "garage", "levels": {"true": 0.95, "false": 1}},
        "deductible": {"column": "deductible", "levels": {"0": 1.1, "300": 1, "600": 0.92}},
        "zone": {"column": "zone", "levels": {"z1": 1.05, "z2": 0.98}, "other": 1},
        "age": {"column": "age", "from": [18, 25, 70], "values": [1.1, 1, 1.05]},
        "car_age": {"column": "car_age", "from": [0, 3, 10], "values": [1.1, 1, 0.9]},
        "mileage": {"column": "mileage", "points": [0, 15_000, 60_000], "values": [0.8, 1, 1.4]},
        "value": {"column": "value", "per": 20_000},
        "cross": {
            "columns": ["use", "fuel"],
            "table": [["private", "diesel", 1.02], ["private", "petrol", 1]],
        },
        "class": {"column": "class", "bonus_malus": [0.6, 0.7, 0.8, 1, 1.3, 1.8]},
    }
    tariff = {
        "currency": "EUR",
        "covers": {"motor": {"factors": factors}},
        "loadings": {"fixed_expense": 20, "commission": 0.12},
        "tax_rate": 0.08,
        "rules": [
            {"when": [{"column": "age", "op": "<", "value": 18}], "decision": "decline", "reason": "Age"}
        ],
    }
    service.http.post("/v1/tariffs", json={"name": "motor", "tariff": tariff}).raise_for_status()


def serve_empty_route(service: Installation) -> str:
    port, target = free_port(), "benchmarks.peer_scripts.empty_route:app"
    service.start(sys.executable, "-m", "uvicorn", target, "--port", str(port), "--app-dir", str(ROOT))
    url = f"http://127.0.0.1:{port}/nothing"
    until(lambda: httpx.post(url, trust_env=False).is_success, retry_on=httpx.TransportError)
    return url


@contextmanager
def quoting(database: str) -> Iterator[tuple[Installation, str]]:
    """A warm service with the tariff published, and the address of its quotes."""
    with installation(cluster=database == "PostgreSQL", CARTERA_CONCURRENCY=1) as service:
        if database == "PostgreSQL":
            service.worker()
        service.serve()
        publish_tariff(service)
        yield service, f"{service.url}/v1/tariffs/motor/quotes"


def median(runs: list[Load], by: str) -> Load:
    return sorted(runs, key=attrgetter(by))[len(runs) // 2]


def measure(name: str, service: Installation, url: str) -> Comparison:
    empty = serve_empty_route(service)
    warming, alone = load(url, service.folder, seconds=1), load(url, service.folder, callers=1, seconds=2)
    # In turns, so that a slow spell of the machine falls on both.
    turns = [(load(url, service.folder), load(empty, service.folder)) for _ in range(RUNS)]
    ours, floor = (median(list(runs), "seconds_each") for runs in zip(*turns, strict=True))
    with (
        closing(Database(service.environment["CARTERA_DATABASE_URL"])) as database,
        database.reading() as connection,
    ):
        stored = connection.scalars(sa.select(sa.func.count()).select_from(quotes)).one()
    runs = [warming, alone, *(run for run, _ in turns)]
    answered, failed = sum(each.answered for each in runs), sum(each.failed for each in runs)
    return Comparison(
        task=f"a stored quote of two GLMs and ten factors, {CALLERS} callers, {name}",
        ours=ours.seconds_each,
        peer_name="a FastAPI route that does nothing",
        peer=floor.seconds_each,
        target=1 / 2.5,
        note=f"{ours}; one caller: {alone}; {failed} failed; {stored:,} stored of {answered:,} answered",
    )


def compare() -> Iterator[Comparison]:
    for name in DATABASES:
        with quoting(name) as (service, url):
            yield measure(name, service, url)
