"""Filtered lists and daily counts give what a plain filter gives, and read little more than they return."""

import random
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import partial

import pytest
import sqlalchemy as sa

from cartera_service.store import jobs, quote_days, quotes, tables
from cartera_service.store.database import Database
from cartera_service.store.migrations import migrate
from cartera_service.store.owners import Owner
from cartera_service.store.retention import Pruner
from tests.support.query_costs import rows_read

NOW, ROWS = datetime.now(UTC), 12_000


def day(ago):
    return NOW.date() - timedelta(days=ago)


def simulated(count):
    """Over 20 days, oldest first. Every three share a time, so that ids must break ties."""
    draw = random.Random(1)
    for n in range(count):
        made = NOW - timedelta(days=20) * (1 - n // 3 * 3 / count)
        record_id = f"{draw.getrandbits(128):032x}"
        shared = {"id": record_id, "created_at": made, "workspace": "other" if n % 10 == 0 else "default"}
        quote = {
            "tariff": draw.choices(["motor", "home", "boat"], [80, 19, 1])[0],
            "version": 1 + 3 * n // count,
            "decision": draw.choices(["accept", "refer", "decline"], [900, 97, 3])[0],
            "date": made.date() + timedelta(days=draw.randrange(3)),
            "reference": f"P{n % 500}" if n % 7 == 0 else None,
            "answer": record_id,
        }
        job = {
            "calculation": draw.choices(["a/fit", "a/test", "b/fit"], [900, 98, 2])[0],
            "status": draw.choices(["succeeded", "failed", "queued"], [990, 8, 2])[0],
        }
        yield shared | quote, shared | job | {"progress": 0, "attempts": 0, "version": "1", "warnings": []}


QUOTES, JOBS = zip(*simulated(ROWS), strict=True)


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def database(request, tmp_path_factory):
    if request.param == "sqlite":
        location = f"sqlite:///{tmp_path_factory.mktemp('lists')}/cartera.db"
    else:
        location = request.getfixturevalue("postgres").new_database()
    with closing(Database(location)) as database:
        migrate(database)
        with database.writing() as connection:
            connection.execute(tables.quotes.insert(), QUOTES)
            connection.execute(tables.jobs.insert(), JOBS)
            if request.param == "postgresql":
                connection.exec_driver_sql("ANALYZE")
        yield database.of(Owner())


def assert_lists(database, page, rows, passes, most_read):
    own = [row for row in rows if row["workspace"] == "default" and passes(row)]
    expected = [
        row["id"] for row in sorted(own, key=lambda row: (row["created_at"], row["id"]), reverse=True)
    ]
    cursor = None
    for start in (0, 10, 20):
        assert rows_read(database, partial(page, limit=10, cursor=cursor)) < most_read
        with database.reading() as connection:
            items, cursor = page(connection, limit=10, cursor=cursor)
        assert [each if isinstance(each, str) else each["id"] for each in items] == expected[
            start : start + 10
        ]
        assert (cursor is not None) == (len(expected) > start + 10)
        if cursor is None:
            break


@pytest.mark.parametrize(
    "filters",
    [
        {},
        {"version": 1},
        {"version": 9},
        {"tariff": "motor"},
        {"tariff": "motor", "version": 1, "decision": "accept"},
        {"decision": "decline"},
        {"reference": "P7"},
        {"reference": "P7", "tariff": "motor", "version": 1, "decision": "accept", "date_to": day(3)},
        {"date": day(18)},
        {"date": day(18), "date_from": day(17)},
        {"date_to": day(10)},
        {"date_from": day(30)},
        {"date_from": day(15), "date_to": day(12), "tariff": "motor"},
        {"date_from": day(5), "version": 1},
        {"date_to": day(5), "decision": "decline"},
    ],
    ids="+".join,
)
def test_quotes(database, filters, monkeypatch):
    monkeypatch.setattr(quotes, "_FEW_QUOTES", 50)

    def passes(row):
        equal = all(row[name] == value for name, value in filters.items() if name in row)
        return equal and filters.get("date_from", day(99)) <= row["date"] <= filters.get("date_to", day(-99))

    page = partial(quotes.page, **{"date_from": None, "date_to": None} | filters)
    assert_lists(database, page, QUOTES, passes, most_read=ROWS / 10)


@pytest.mark.parametrize(
    ("statuses", "calculations", "days"),
    [
        ([], None, None),
        ([], None, (15, 12)),
        (["queued", "running"], None, None),
        (["succeeded", "failed", "cancelled"], None, None),
        (["succeeded"], ["b/fit"], None),
        (["succeeded"], ["c/none"], None),
        (["succeeded"], [], None),
        (["failed"], ["a/fit", "a/test"], (15, 2)),
        ([], ["b/fit"], None),
    ],
    ids=str,
)
def test_jobs(database, statuses, calculations, days):
    after, before = (JOBS[ROWS - ago * ROWS // 20]["created_at"] for ago in days) if days else (None, None)

    def passes(row):
        return (
            (not statuses or row["status"] in statuses)
            and (calculations is None or row["calculation"] in calculations)
            and (not days or after < row["created_at"] < before)
        )

    page = partial(
        jobs.page, statuses=statuses, calculations=calculations, created_after=after, created_before=before
    )
    assert_lists(database, page, JOBS, passes, most_read=ROWS / 20)


def test_counting_unfinished_jobs_reads_no_finished_ones(database):
    assert rows_read(database, jobs.count_unfinished) < ROWS / 20


def test_daily_counts_are_kept_and_follow_new_quotes_and_pruning(empty_database):
    migrate(empty_database)
    rows = [quote for quote, _ in simulated(600)]

    def assert_counts():
        own = (row for row in rows if (row["workspace"], row["tariff"]) == ("default", "motor"))
        made = ((row["created_at"].date(), row["decision"]) for row in own)
        expected = Counter((when.isoformat(), decision) for when, decision in made if when >= day(15))
        assert quote_days.daily_counts(empty_database, "motor", day(15)) == expected

    def add(new):
        with empty_database.writing() as connection:
            connection.execute(tables.quotes.insert(), new)

    add(rows)
    assert_counts()
    statements = []
    sa.event.listen(empty_database.engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    assert_counts()
    assert sum("count(" in each for each in statements) <= 4  # Only today, and the last minutes of yesterday.

    just_now = datetime.now(UTC) - timedelta(seconds=1)  # A long run of tests gets here well after NOW.
    late = {"id": "late", "workspace": "default", "tariff": "motor", "created_at": just_now}
    rows.append(rows[-1] | late)
    add(rows[-1:])
    assert_counts()
    for before in (NOW - timedelta(days=7.3), NOW - timedelta(days=7.1), NOW):
        Pruner(empty_database, before).delete_quotes()
        rows = [row for row in rows if row["created_at"] >= before]
        assert_counts()
