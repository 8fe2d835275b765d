"""The plans and finished parts of jobs that split. A round is one call of `Context.spread`."""

from dataclasses import dataclass

import sqlalchemy as sa

from cartera_service.store.tables import part_outputs, rounds, tasks


@dataclass(frozen=True, kw_only=True)
class Round:
    round: int
    parts: int
    progress_start: float
    progress_end: float
    plan: bytes


@dataclass(frozen=True)
class PartOutput:
    output: bytes


def add(connection: sa.Connection, job_id: str, new: Round) -> None:
    connection.execute(rounds.insert(), {"job_id": job_id, **vars(new)})


def add_output(connection: sa.Connection, job_id: str, number: int, part: int, output: bytes) -> None:
    connection.execute(part_outputs.insert().values(job_id=job_id, round=number, part=part, output=output))


def plan(connection: sa.Connection, job_id: str, number: int) -> bytes | None:
    return connection.scalar(sa.select(rounds.c.plan).filter_by(job_id=job_id, round=number))


def outputs(connection: sa.Connection, job_id: str, number: int) -> sa.ScalarResult[bytes]:
    query = sa.select(part_outputs.c.output).filter_by(job_id=job_id, round=number)
    return connection.scalars(query.order_by(part_outputs.c.part))


def parts_left(connection: sa.Connection, job_id: str) -> int:
    return connection.execute(sa.select(sa.func.count()).where(tasks.c.job_id == job_id)).scalar_one()


def job_progress(connection: sa.Connection, job_id: str, number: int, part_in_hand: float) -> float:
    columns = sa.select(rounds.c.parts, rounds.c.progress_start, rounds.c.progress_end)
    parts, start, end = connection.execute(columns.filter_by(job_id=job_id, round=number)).one()
    return start + (end - start) * (parts - parts_left(connection, job_id) + part_in_hand) / parts
