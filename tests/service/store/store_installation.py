"""Keep an installation of this version, for `test_upgrades.py` to open with every later one.

Run it once for each released schema: ``python -m tests.service.store.store_installation``.
A file that is already stored stands for users' data, and must never be made again or edited.
"""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from cartera import catalogue
from cartera.core.models import ModelFit
from cartera_service.store import jobs, keys, queue
from cartera_service.store.database import Database
from cartera_service.store.migrations import migrate
from cartera_service.store.owners import Owner
from tests.support.installation import PATIENT, Installation
from tests.support.tariffs import motor, publish, quoted

FOLDER = Path(__file__).with_name("installations")
SECRET = "a-key-for-the-stored-installation-only"
TABLE = "policy,zone,driver,age,start\n007,city,young,20,2026-01-31\n008,city,young,45,\n"


def fill(service):
    dataset = service.upload(TABLE.encode(), name="Pólizas")["id"]
    made = {}
    for name, calculation in catalogue.by_name().items():
        made[name] = {"job": service.calculate(name, calculation.example)["id"]}
        if issubclass(calculation.result, ModelFit):
            predict(service, made[name]["job"], calculation.example["data"])
    model = made["regression/glm"]["job"]
    predict(service, model, {"dataset": dataset})

    def variant(name, **fields):
        service.calculate(name, catalogue.find(name).example | fields)

    scale = made["bonus-malus/design"] | {"view": "constrained"}
    variant("bonus-malus/evaluate", distribution=made["frequency/fit"], scale=scale)
    for law in ("severity/fit", "aggregate/distribution"):
        service.calculate("distributions/evaluate", {"distribution": made[law]})
    service.http.post("/v1/frequency/fit", json={"counts": [10]}, headers=PATIENT)

    factors = {"frequency": {"model": model}, "class": {"column": "class", "bonus_malus": scale}}
    publish(service.http, motor(), "motor", effective_from="2020-01-01")
    publish(
        service.http, motor(covers={"all": {"base": 2000, "factors": factors}}), "motor", note="With models"
    )
    for age in (17, 40):
        quoted(service.http, "motor", {"zone": "city", "age": age}, version=1)
        risk = {"zone": "city", "driver": "young", "age": age, "class": 3}
        quoted(service.http, "motor", risk, {"Idempotency-Key": f"aged {age}"}, reference=f"P-{age}")
    service.calculate("pricing/rate", {"tariff": {"name": "motor"}, "data": {"rows": [risk]}})


def predict(service, model, data):
    answer = service.http.post(f"/v1/models/{model}/predict", json={"data": data}, headers=PATIENT)
    assert answer.status_code == 200, answer.text


def main():
    with tempfile.TemporaryDirectory() as folder, closing(Installation(Path(folder))) as service:
        path = Path(folder, "home", "cartera.db")
        with closing(Database(f"sqlite:///{path}")) as database:
            migrate(database)
            with database.writing() as connection:
                keys.create(connection, "actuary", "motor", "admin", SECRET)
            server = service.serve()
            service.http.headers["Authorization"] = f"Bearer {SECRET}"
            fill(service)
            server.terminate()
            server.wait()
            with database.of(Owner("motor", "actuary")).writing() as connection:
                job = jobs.NewJob(
                    calculation="frequency/fit", request=catalogue.find("frequency/fit").example
                )
                jobs.add(connection, job)
                queue.enqueue(connection, queue.Task(job.id))
        with closing(sqlite3.connect(path)) as connection:
            (schema,) = connection.execute("SELECT version_num FROM alembic_version").fetchone()
            with (FOLDER / f"{schema}.sql").open("x", encoding="utf-8") as dump:
                dump.writelines(f"{statement}\n" for statement in connection.iterdump())


if __name__ == "__main__":
    main()
