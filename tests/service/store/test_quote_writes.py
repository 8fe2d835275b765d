from contextlib import closing
from datetime import UTC, date, datetime

import pytest
import sqlalchemy as sa

from cartera_service.store import quote_writes, tariffs
from cartera_service.store.migrations import migrate
from cartera_service.store.tables import quotes

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)
ANSWER = r'{"text": "\u00f1 %s ? \\ \" $1"}'


@pytest.fixture
def store(empty_database):
    migrate(empty_database)
    with empty_database.writing() as connection:
        for _ in "12":
            tariffs.publish(connection, "motor", {}, [], effective_from=date(2020, 1, 1), note=None)
        old, latest = (each["id"] for each in tariffs.history(connection, "motor").versions)
    ids = quote_writes.QuoteIds()

    def new(key=None, *, is_stale=False):
        labels = (
            "motor",
            2,
            "2026-03-01",
            "Ñ 'a'",
            "accept",
            quote_writes.stored_time(NOON),
            "default",
            None,
        )
        retry = (key, key and "print", key and f'"{key}"')
        return quote_writes.NewQuote(ids.next(NOON), *labels, ANSWER, *retry, old if is_stale else latest)

    def add(*group):
        with empty_database.raw_writing() as cursor:
            return quote_writes.add(cursor, empty_database.engine.dialect.name, group)

    with closing(empty_database):
        yield new, add


def test_plain_sql_stores_what_sqlalchemy_reads_and_compares(store, empty_database):
    new, add = store
    group = [new() for _ in range(500)]
    assert add(*group) == {}
    with empty_database.reading() as connection:
        rows = connection.execute(sa.select(quotes).filter_by(created_at=NOON, date=NOON.date())).all()
    assert {row.id for row in rows} == {quote.id for quote in group}
    assert {(row.answer, row.reference, row.version) for row in rows} == {(ANSWER, "Ñ 'a'", 2)}


def test_one_group_may_hold_a_retry_a_stale_price_and_a_new_quote(store):
    new, add = store
    first, retry, stale, stale_retry = new("k"), new("k"), new(is_stale=True), new("k", is_stale=True)
    earlier = {"id": first.id, "fingerprint": "print", "answer": ANSWER}
    assert add(first, retry, stale, new(), stale_retry) == {
        retry.id: earlier,
        stale.id: None,
        stale_retry.id: earlier,
    }
