"""`Context.spread` in the service: each part is a task, and what is finished stays in the database."""

from collections.abc import Callable, Sequence
from functools import lru_cache

from cartera import catalogue
from cartera.core.calculation import guarded_arithmetic
from cartera.core.context import Context
from cartera.core.parts import Parts, Payload, Plan, Spread, pack, unpack
from cartera.core.schema import Notice
from cartera_service.problems import NotFoundError
from cartera_service.store import jobs, rounds
from cartera_service.store.database import Database
from cartera_service.workers.stored_context import StoredContext


class SplitOff(BaseException):
    """Ends a run of the job, which goes on as the parts of `round`."""

    def __init__(self, new: rounds.Round) -> None:
        self.round = new


class SplittingContext(StoredContext):
    def __init__(self, on_progress: Callable[[float], None], database: Database, job_id: str) -> None:
        super().__init__(on_progress, database, job_id)
        self._rounds = 0
        self._within_round = False

    def spread(self, parts: type[Parts], make_plan: Callable[[], Plan]) -> Spread:
        if self._within_round:  # A later run skips this call, so it cannot have a number.
            return super().spread(parts, make_plan)
        number = self._rounds
        self._rounds += 1
        self._within_round = True
        try:
            return self._finished(number) or self._begin(number, parts, make_plan)
        finally:
            self._within_round = False

    def _finished(self, number: int) -> Spread | None:
        with self._database.reading() as connection:
            if (plan := rounds.plan(connection, self._job_id, number)) is None:
                return None
            shared, *outputs = map(self._open, [plan, *rounds.outputs(connection, self._job_id, number)])
        self.progress(1.0)
        return Spread(shared, outputs)

    def _begin(self, number: int, parts: type[Parts], make_plan: Callable[[], Plan]) -> Spread:
        known = len(self.warnings)
        plan = make_plan()
        if not plan.worth_splitting or plan.parts < 2:
            return super().spread(parts, lambda: plan)
        start, end = self._span
        sealed = _seal(plan.shared, self.warnings[known:], kind=parts.__name__)
        raise SplitOff(
            rounds.Round(round=number, parts=plan.parts, progress_start=start, progress_end=end, plan=sealed)
        )

    def _open(self, sealed: bytes) -> Payload:
        envelope = unpack(sealed)
        for notice in envelope["warnings"]:
            self.warn(**notice)
        return envelope["payload"]


def compute_part(
    database: Database, job_id: str, number: int, part: int, context: Context
) -> rounds.PartOutput:
    with guarded_arithmetic():
        output = _worker(database, job_id, number).compute(part, context)
    return rounds.PartOutput(_seal(output, context.warnings))


@lru_cache(maxsize=1)
def _worker(database: Database, job_id: str, number: int) -> Parts:
    with database.reading() as connection:
        calculation = catalogue.find(jobs.get(connection, job_id)["calculation"])
        if (plan := rounds.plan(connection, job_id, number)) is None:
            raise NotFoundError("The job has ended meanwhile.")
    envelope = unpack(plan)
    return {parts.__name__: parts for parts in calculation.parts}[envelope["kind"]](envelope["payload"])


def _seal(payload: Payload, warnings: Sequence[Notice], **labels: str) -> bytes:
    return pack({"payload": payload, "warnings": [notice.model_dump() for notice in warnings], **labels})
