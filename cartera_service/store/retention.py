"""Delete what is old and that nothing kept rests on."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

from cartera_service.store.database import Database
from cartera_service.store.jobs import UNFINISHED
from cartera_service.store.tables import (
    dataset_chunks,
    datasets,
    job_references,
    jobs,
    quotes,
    tariff_sources,
)

_JOBS_AT_A_TIME, _QUOTES_AT_A_TIME = 20, 500
_ABANDONED = "incomplete datasets"
_ABANDONED_AFTER = timedelta(days=1)
# A light job stores its output just before itself.
_ORPHANED_AFTER = timedelta(minutes=10)


@dataclass(frozen=True)
class Plan:
    jobs: list[str]
    """Newest first, so that a job goes before those that it rests on."""
    datasets: list[str]
    abandoned: list[str]
    in_use: int
    """Jobs and datasets that are old enough, but stay."""

    def counts(self) -> dict[str, int]:
        return {"jobs": len(self.jobs), "datasets": len(self.datasets), _ABANDONED: len(self.abandoned)}


@dataclass(frozen=True)
class Pruner:
    database: Database
    before: datetime
    workspace: str | None = None

    def plan(self) -> Plan:
        now, stored = datetime.now(UTC), datasets.c
        ended = sa.select(jobs.c.id).where(jobs.c.status.not_in(UNFINISHED), jobs.c.finished_at < self.before)
        own = sa.select(stored.id).where(self._within(datasets))
        has_job = sa.exists().where(jobs.c.id == stored.output_of)
        settled = stored.output_of.is_(None) | has_job | (stored.created_at < now - _ORPHANED_AFTER)
        abandoned = own.where(~stored.complete, stored.created_at < now - _ABANDONED_AFTER)
        with self.database.reading() as connection:
            old_jobs = connection.scalars(
                ended.where(self._within(jobs)).order_by(jobs.c.created_at.desc())
            ).all()
            old_datasets = connection.scalars(
                own.where(stored.complete, stored.created_at < self.before, settled)
            ).all()
            old = {*old_jobs, *old_datasets}
            needed = _needed(connection, old)
            return Plan(
                jobs=[each for each in old_jobs if each not in needed],
                datasets=[each for each in old_datasets if each not in needed],
                abandoned=list(connection.scalars(abandoned)),
                in_use=len(old & needed),
            )

    def carry_out(self, plan: Plan) -> dict[str, int]:
        """In short transactions, each of which looks again: a new job may have taken something up."""
        done = dict.fromkeys(plan.counts(), 0)
        for start in range(0, len(plan.jobs), _JOBS_AT_A_TIME):
            with self.database.writing() as connection:
                batch = plan.jobs[start : start + _JOBS_AT_A_TIME]
                done["jobs"] += sum(_delete_job(connection, job_id) for job_id in batch)
            self.database.give_way()
        for dataset_id in plan.datasets:
            with self.database.writing() as connection:
                withdrawn = _withdraw_dataset(connection, dataset_id)
            if withdrawn:
                done["datasets"] += self._erase(dataset_id)
        done[_ABANDONED] = sum(map(self._erase, plan.abandoned))
        return done

    def count_quotes(self) -> int:
        with self.database.reading() as connection:
            return connection.scalars(sa.select(sa.func.count()).where(self._old_quotes())).one()

    def delete_quotes(self) -> int:
        batch = sa.select(quotes.c.id).where(self._old_quotes()).limit(_QUOTES_AT_A_TIME)
        total = 0
        while True:
            with self.database.reading() as connection:  # The search may be long, so it holds no lock.
                found = connection.scalars(batch).all()
            if not found:
                return total
            with self.database.writing() as connection:
                total += connection.execute(quotes.delete().where(quotes.c.id.in_(found))).rowcount
            self.database.give_way()

    def _erase(self, dataset_id: str) -> int:
        """A chunk at a time. If this is cut short, the rest counts as abandoned."""
        own = dataset_chunks.c.dataset_id == dataset_id
        with self.database.reading() as connection:
            positions = connection.scalars(sa.select(dataset_chunks.c.position).where(own)).all()
        for position in positions:
            with self.database.writing() as connection:
                connection.execute(dataset_chunks.delete().where(own, dataset_chunks.c.position == position))
            self.database.give_way()
        with self.database.writing() as connection:
            return connection.execute(datasets.delete().where(datasets.c.id == dataset_id)).rowcount

    def _old_quotes(self) -> sa.ColumnElement[bool]:
        return (quotes.c.created_at < self.before) & self._within(quotes)

    def _within(self, table: sa.Table) -> sa.ColumnElement[bool]:
        return sa.true() if self.workspace is None else table.c.workspace == self.workspace


def _needed(connection: sa.Connection, old: set[str]) -> set[str]:
    """All that a tariff or a younger record rests on, at any remove. A job and its output stay together."""
    needs = defaultdict[str, list[str]](list)
    for user, source in connection.execute(sa.select(job_references.c.job_id, job_references.c.source_id)):
        needs[user].append(source)
    outputs = sa.select(datasets.c.id, jobs.c.id).join_from(datasets, jobs, jobs.c.id == datasets.c.output_of)
    for output, job in connection.execute(outputs):
        needs[output].append(job)
        needs[job].append(output)
    needed = (needs.keys() - old) | set(connection.scalars(sa.select(tariff_sources.c.job_id)))
    unvisited = list(needed)
    while unvisited:
        found = set(needs[unvisited.pop()]) - needed
        needed |= found
        unvisited += found
    return needed


def _delete_job(connection: sa.Connection, job_id: str) -> int:
    # With the locks, a job that is being stored with a reference to these is either seen below, or refused.
    connection.execute(sa.select(jobs.c.id).filter_by(id=job_id).with_for_update())
    outputs = connection.scalars(sa.select(datasets.c.id).filter_by(output_of=job_id).with_for_update()).all()
    in_tariff = sa.exists().where(tariff_sources.c.job_id == job_id)
    if connection.scalar(sa.select(_referred_to(job_id, *outputs) | in_tariff)):
        return 0
    return connection.execute(jobs.delete().where(jobs.c.id == job_id)).rowcount


def _withdraw_dataset(connection: sa.Connection, dataset_id: str) -> bool:
    """Marked as incomplete, it is gone for every reader at once."""
    row = connection.execute(
        sa.select(datasets.c.output_of).filter_by(id=dataset_id).with_for_update()
    ).first()
    if row is None:
        return False
    if connection.scalar(sa.select(_referred_to(dataset_id) | sa.exists().where(jobs.c.id == row.output_of))):
        return False
    withdraw = datasets.update().where(datasets.c.id == dataset_id)
    connection.execute(withdraw.values(complete=False, key_digest=None))
    return True


def _referred_to(*source_ids: str) -> sa.Exists:
    return sa.exists().where(job_references.c.source_id.in_(source_ids))
