"""The child process of `ComputeProcess`: it reads the database and computes, but changes no job.

In: ``{"run": task}`` and ``{"stop": true}``. Out: one or more ``{"progress": fraction}``, then one
``{"ending": ...}``, which is null if the work was stopped or the database was away. It comes with
``"no_room": true`` if the disk could not take the job's output.
"""

import gc
import json
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import IO

from cartera import catalogue
from cartera.core.context import Context, Interrupted
from cartera.core.schema import Result
from cartera_service import json_text, logs
from cartera_service.settings import Settings
from cartera_service.store import jobs
from cartera_service.store.database import OUTAGES, Database
from cartera_service.store.owners import Owner
from cartera_service.store.queue import Ending, Task
from cartera_service.store.records import Record
from cartera_service.store.room import lacks_room
from cartera_service.workers import endings, warm_up
from cartera_service.workers.compute_process import Message
from cartera_service.workers.library import StoredLibrary
from cartera_service.workers.outcome import or_failure, outcome_of
from cartera_service.workers.splitting import SplitOff, SplittingContext, compute_part

_REPORT_SECONDS = 0.1

_NICENESS = 10
"""Where they share a machine, quotes and then the API's own children get the processor first."""


class Channel:
    """The child's end of the conversation."""

    def __init__(self, replies: IO[str]) -> None:
        self.orders: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._replies = replies
        self._stop = threading.Event()
        self._reported_at = 0.0
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        for line in sys.stdin:
            message = json.loads(line)
            if "stop" in message:
                self._stop.set()
            else:
                self._stop.clear()
                self.orders.put(message)
        os._exit(0)  # The parent is gone, so nobody could store the result.

    def reply(self, **message: object) -> None:
        print(json_text.dumps(message), file=self._replies, flush=True)

    def on_progress(self, fraction: float) -> None:
        if self._stop.is_set():
            raise Interrupted
        if (now := time.monotonic()) - self._reported_at > _REPORT_SECONDS:
            self._reported_at = now
            self.reply(progress=float(fraction))


def compute(database: Database, task: Task, on_progress: Callable[[float], None]) -> Ending:
    job_id, number, part = task
    if number is not None and part is not None:
        return or_failure(job_id, partial(compute_part, database, job_id, number, part, Context(on_progress)))
    job = or_failure(job_id, partial(_stored_job, database, job_id))
    if isinstance(job, jobs.Outcome):
        return job
    database = database.of(Owner(job["workspace"], job["created_by"]))
    context = SplittingContext(on_progress, database, job_id)

    def work() -> Result:
        calculation = catalogue.find(job["calculation"])
        return calculation.execute(calculation.parse(job["request"], StoredLibrary(database)), context)

    try:
        return outcome_of(job_id, work, context)
    except SplitOff as split:
        return split.round


def _stored_job(database: Database, job_id: str) -> Record:
    with database.reading() as connection:
        return jobs.get(connection, job_id, "request")


def main() -> None:
    # A signal to the whole process group is the parent's to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    os.nice(_NICENESS)
    logs.start_logging()
    channel = Channel(os.fdopen(os.dup(1), "w"))
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # What a solver prints belongs in no reply and no log.
    settings = Settings()
    settings.apply_limits()
    database = Database(os.environ["CARTERA_DATABASE_URL"])
    warming = warm_up.steps(settings)
    gc.freeze()
    gc.enable()
    while True:
        while channel.orders.empty() and (step := next(warming, None)):
            with suppress(Exception):  # The job that needs the same thing will report the fault.
                step()
        task = Task(*channel.orders.get()["run"])
        logs.job_id.set(task.job_id)
        channel.reply(progress=0.0)
        try:
            channel.reply(ending=endings.encode(compute(database, task, channel.on_progress)))
        except Interrupted:
            channel.reply(ending=None)
        except Exception as error:
            if not (isinstance(error, OUTAGES) or lacks_room(error)):
                raise
            time.sleep(1)  # The task is tried again at once, and must not spin.
            channel.reply(ending=None, no_room=lacks_room(error))
