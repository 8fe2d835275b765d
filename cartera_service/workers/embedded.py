"""Embedded mode: child processes of the server take their tasks straight from the database."""

import logging
import math
import threading
import time
from collections.abc import Callable, Sequence

from cartera_service.settings import Settings
from cartera_service.store import queue
from cartera_service.store.database import OUTAGES, Database
from cartera_service.workers.dispatcher import SWEEP_SECONDS, Dispatcher
from cartera_service.workers.runner import Runner

logger = logging.getLogger(__name__)

_DRAIN_SECONDS = 2.0


class EmbeddedPool(Dispatcher):
    state = "embedded"

    def __init__(self, database: Database, settings: Settings, on_task_end: Callable[[], None]) -> None:
        share = math.ceil(settings.concurrency / settings.workers)
        super().__init__(database, share)
        self._on_task_end = on_task_end
        self._runners = [Runner(database, settings) for _ in range(share)]
        # No bell rings for a task that another API process has queued.
        self._idle_seconds = SWEEP_SECONDS if settings.workers == 1 else SWEEP_SECONDS / 10
        self._bells = [threading.Event() for _ in self._runners]
        self._threads = [
            threading.Thread(target=self._work, args=pair, name="runner", daemon=True)
            for pair in zip(self._runners, self._bells, strict=True)
        ]

    def start(self) -> None:
        super().start()
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """Let short jobs finish, and queue the others again for the next start."""
        super().stop()
        self.announce(())
        self._join(_DRAIN_SECONDS)
        for runner in self._runners:
            runner.leave()
        self._join(_DRAIN_SECONDS)
        for runner in self._runners:
            runner.close()

    def announce(self, tasks: Sequence[queue.Task]) -> None:
        for bell in self._bells:
            bell.set()

    def _join(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        for thread in self._threads:
            thread.join(max(0.0, deadline - time.monotonic()))

    def _work(self, runner: Runner, bell: threading.Event) -> None:
        while not self._stopping.is_set():
            bell.clear()
            try:
                if (following := runner.run_next()) is None:
                    bell.wait(self._idle_seconds)
                elif following:
                    self.announce(following)
                else:
                    self._on_task_end()
            except OUTAGES as error:
                logger.warning("A runner cannot use the database: %s", type(error).__name__)
                self._stopping.wait(SWEEP_SECONDS)
            except Exception:
                logger.exception("A runner could not take or store a task")
                self._stopping.wait(SWEEP_SECONDS)
