"""The one object through which a running calculation talks to whoever runs it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from cartera.core.parts import Parts, Plan, Spread
from cartera.core.schema import Notice

if TYPE_CHECKING:
    import polars as pl


class Interrupted(BaseException):
    """Raised out of `Context.progress` to stop a calculation. No ``except Exception`` can swallow it."""


class Context:
    """Collects warnings and passes progress on. `on_progress` stops the work by raising `Interrupted`."""

    def __init__(self, on_progress: Callable[[float], None] | None = None) -> None:
        self.warnings: list[Notice] = []
        self.last_checks: list[Callable[[], None]] = []
        self._on_progress = on_progress
        self._done = 0.0
        self._span = (0.0, 1.0)

    def warn(self, code: str, message: str) -> None:
        notice = Notice(code=code, message=message)
        if notice not in self.warnings:
            self.warnings.append(notice)

    def keep(self, table: "pl.DataFrame") -> str | None:
        """Store the calculation's one output table, and return the dataset's id. None without a service."""
        return None

    def model_id(self, view: str | None = None) -> str | None:
        """Under which the service will know this fit, or that one of its models. None without a service."""
        return None

    def progress(self, fraction: float) -> None:
        """Report how much of the current stage is done. It is cheap: call it in every long loop."""
        start, end = self._span
        self._done = max(self._done, start + (end - start) * min(fraction, 1.0))
        self.checkpoint()

    def checkpoint(self) -> None:
        """Allow a stop here, in a loop whose length is not known."""
        if self._on_progress is not None:
            self._on_progress(self._done)

    @contextmanager
    def stage(self, start: float, end: float) -> Iterator[None]:
        """Let the code inside count from 0 to 1 while the whole moves from `start` to `end`."""
        outer = low, high = self._span
        self._span = (low + (high - low) * start, low + (high - low) * end)
        try:
            yield
        finally:
            self._span = outer
        self.progress(end)

    def spread(self, parts: type[Parts], make_plan: Callable[[], Plan]) -> Spread:
        """Compute the parts of a plan, on many workers if there are any. They fill the current stage."""
        plan = make_plan()
        worker, outputs = parts(plan.shared), []
        for index in range(plan.parts):
            with self.stage(index / plan.parts, (index + 1) / plan.parts):
                outputs.append(worker.compute(index, self))
        return Spread(plan.shared, outputs)


_collector: ContextVar[Context | None] = ContextVar("collector", default=None)


@contextmanager
def collecting(context: Context) -> Iterator[None]:
    """Give that context the warnings that the code inside raises through `warn`."""
    token = _collector.set(context)
    try:
        yield
    finally:
        _collector.reset(token)


def warn(code: str, message: str) -> None:
    """Warn from code that is handed no context: validators, and the readers of tables and references."""
    if (context := _collector.get()) is not None:
        context.warn(code, message)


def check_at_end(check: Callable[[], None]) -> None:
    """From a validator: a check that may warn, once the calculation has run."""
    if (context := _collector.get()) is not None:
        context.last_checks.append(check)
