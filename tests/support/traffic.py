"""Callers that ask for quotes without a pause, while a test breaks something."""

import threading
import uuid
from collections import Counter

import httpx

from tests.support.servers import until
from tests.support.tariffs import TOWN, publish


class Quoting:
    """Use it in a `with`. Afterwards, `assert_all_stored` holds the service to what it answered."""

    def __init__(self, service, callers=3):
        self._service = service
        self.tariff = publish(service.http)["name"]
        self.answered, self.unanswered, self.statuses = [], [], []
        self._done = threading.Event()
        self._callers = [threading.Thread(target=self._call) for _ in range(callers)]

    def __enter__(self):
        for caller in self._callers:
            caller.start()
        self.goes_on()
        return self

    def __exit__(self, *_):
        self._done.set()
        for caller in self._callers:
            caller.join()

    def ask(self, http, key=None):
        key = key or uuid.uuid4().hex
        body = {"risk": TOWN, "reference": key}
        return http.post(f"/v1/tariffs/{self.tariff}/quotes", json=body, headers={"Idempotency-Key": key})

    def _call(self):
        with httpx.Client(base_url=self._service.url, timeout=60, trust_env=False) as http:
            while not self._done.wait(0.01):
                key = uuid.uuid4().hex
                try:
                    answer = self.ask(http, key)
                except httpx.TransportError as error:
                    if not isinstance(error, httpx.ConnectError):
                        self.unanswered.append(key)
                    self._done.wait(0.2)
                    continue
                self.statuses.append(answer.status_code)
                if answer.status_code == 201:
                    self.answered.append(answer.json())
                else:
                    self.unanswered.append(key)
                    self._done.wait(0.2)

    def goes_on(self):
        enough = len(self.answered) + 20
        until(lambda: len(self.answered) >= enough)

    def stored(self):
        found, cursor = [], {}
        while True:
            page = self._service.http.get("/v1/quotes", params={"tariff": self.tariff, **cursor}).json()
            found += page["items"]
            if not page["next"]:
                return found
            cursor = {"cursor": page["next"]}

    def assert_all_stored(self, refusals=()):
        """Every answer is there unchanged, and a call that got none can be repeated without a twin."""
        assert set(self.statuses) == {201, *refusals}
        retried = [self.ask(self._service.http, key).json() for key in self.unanswered]
        stored = self.stored()
        by_id = {quote["id"]: quote for quote in stored}
        for quote in (*self.answered, *retried):
            assert by_id[quote["id"]] == quote
            assert quote["premium"] == 250
        assert set(Counter(quote["reference"] for quote in stored).values()) == {1}
