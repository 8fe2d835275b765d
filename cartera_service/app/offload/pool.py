"""The children of one API process: who may use one, and how long each is kept."""

import asyncio
from dataclasses import dataclass, field

from cartera_service.app.api.deadlines import within
from cartera_service.app.offload.child import Child
from cartera_service.problems import UnavailableError
from cartera_service.settings import Settings

IDLE_SECONDS = 120.0


@dataclass
class Lane:
    turns: asyncio.Semaphore
    waiting: int = field(default=0, init=False)


class Pool:
    """Large and brief work have turns of their own, so that a page does not wait for two long uploads."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.large, self.brief = (Lane(asyncio.Semaphore(settings.max_large_requests)) for _ in range(2))
        self._idle: dict[Child, asyncio.TimerHandle] = {}
        self._busy: set[Child] = set()
        self._keeps_spare = settings.warm_up
        self._start_spare(is_urgent=True)

    async def take(self, lane: Lane, stopping: asyncio.Event) -> Child:
        await self._wait_for_turn(lane, stopping)
        try:
            child = self._warm_child() or Child(is_urgent=True)
        except OSError as error:
            lane.turns.release()
            raise UnavailableError(
                "The server cannot start a process for this. Try again shortly."
            ) from error
        self._busy.add(child)
        return child

    def give_back(self, lane: Lane, child: Child, *, is_reusable: bool) -> None:
        lane.turns.release()
        if child not in self._busy:  # The pool has closed.
            return
        self._busy.remove(child)
        if is_reusable:
            self._rest(child)
        else:
            child.end()
            self._start_spare(is_urgent=False)

    async def close(self) -> None:
        self._keeps_spare = False
        for timer in self._idle.values():
            timer.cancel()
        children = [*self._idle, *self._busy]
        self._idle, self._busy = {}, set()
        await asyncio.gather(*(child.end() for child in children))

    async def _wait_for_turn(self, lane: Lane, stopping: asyncio.Event) -> None:
        lane.waiting += 1
        try:
            async with within(self._settings.body_idle_seconds, stopping):
                await lane.turns.acquire()
        except TimeoutError:
            raise UnavailableError(
                "The server is busy with other large requests (CARTERA_MAX_LARGE_REQUESTS). Try again soon."
            ) from None
        finally:
            lane.waiting -= 1

    def _warm_child(self) -> Child | None:
        """The one that was used last, so that the others can idle away."""
        while self._idle:
            child, timer = self._idle.popitem()
            timer.cancel()
            if child.is_alive:
                return child
            child.end()
        return None

    def _rest(self, child: Child) -> None:
        self._idle[child] = asyncio.get_running_loop().call_later(IDLE_SECONDS, self._let_go, child)

    def _let_go(self, child: Child) -> None:
        del self._idle[child]
        if self._keeps_spare and not self._idle:
            self._rest(child)
        else:
            child.end()

    def _start_spare(self, *, is_urgent: bool) -> None:
        if self._keeps_spare and not self._idle:
            try:
                self._rest(Child(is_urgent=is_urgent))
            except OSError:  # The request that needs one will try again, and report it.
                return
