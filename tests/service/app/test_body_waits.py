"""The waits for a body and for a child, without a server."""

import asyncio
from types import SimpleNamespace

import pytest
from fastapi import Request

from cartera_service.app.api import bodies, deadlines
from cartera_service.app.offload import pool
from cartera_service.problems import UnavailableError
from cartera_service.settings import Settings


def request_of(receive, idle_seconds=60):
    service = SimpleNamespace(settings=Settings(body_idle_seconds=idle_seconds), stopping=asyncio.Event())
    headers = [(b"content-type", b"application/json")]
    return Request({"type": "http", "headers": headers, "state": {"service": service}}, receive)


def test_a_body_that_has_arrived_is_read_without_an_event_loop():
    async def receive():
        return {"type": "http.request", "body": b"{}"}

    with pytest.raises(StopIteration) as finished:
        bodies.json_content(request_of(receive), 10).send(None)
    assert finished.value.value == b"{}"


def test_a_body_that_keeps_coming_is_read_until_the_server_has_drained(monkeypatch):
    monkeypatch.setattr(deadlines, "DRAIN_SECONDS", 0.2)
    pieces = 0

    async def receive():
        nonlocal pieces
        await asyncio.sleep(0.001)
        pieces += 1
        return {"type": "http.request", "body": b" ", "more_body": True}

    request = request_of(receive)
    request.state.service.stopping.set()
    with pytest.raises(UnavailableError, match="stopping"):
        asyncio.run(bodies.json_content(request, 10_000))
    assert pieces


class FakeChild:
    def __init__(self, *, is_urgent):
        self.is_alive = True

    def end(self):
        self.is_alive = False


@pytest.mark.parametrize(("warm_up", "kept"), [(True, 1), (False, 0)])
def test_children_are_used_again_and_let_go_when_idle_or_grown(monkeypatch, warm_up, kept):
    monkeypatch.setattr(pool, "Child", FakeChild)
    monkeypatch.setattr(pool, "IDLE_SECONDS", 0.01)

    async def use():
        children, stopping = pool.Pool(Settings(warm_up=warm_up)), asyncio.Event()
        grown, first, second = [
            await children.take(lane, stopping) for lane in (children.brief, children.large, children.large)
        ]
        children.give_back(children.large, first, is_reusable=True)
        children.give_back(children.brief, grown, is_reusable=False)
        assert not grown.is_alive
        assert await children.take(children.large, stopping) is first
        for child in (first, second):
            children.give_back(children.large, child, is_reusable=True)
        await asyncio.sleep(0.05)
        assert first.is_alive + second.is_alive == kept

    asyncio.run(use())
