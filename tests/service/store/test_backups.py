import sqlite3
import stat
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from cartera import CarteraError
from cartera_service.store import backups, jobs, keys, queue
from cartera_service.store.database import Database
from cartera_service.store.migrations import migrate
from tests.support.installation import CARTERA, clean_environment, problem_of
from tests.support.tariffs import TOWN, motor, publish, quoted
from tests.support.traffic import Quoting


def cartera(environment, *words):
    return subprocess.run(
        [CARTERA, *words], env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )


def query(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


@pytest.mark.slow
def test_a_live_installation_goes_back_to_its_backup_and_loses_no_quote(install, tmp_path):
    service, file = install("embedded"), tmp_path / "backup.db"
    service.serve()
    http, dataset = service.http, service.upload(b"a\n1\n")["id"]
    publish(http, motor(180), "motor")
    job = service.hold()
    job.started()
    with Quoting(service, callers=1) as quoting:
        earlier = list(quoting.answered)
        assert cartera(service.environment, "backup", file).returncode == 0
        publish(http, motor(380), "motor")
        publish(http, motor(), "later")
        assert [quoted(http, name)["premium"] for name in ("motor", "later")] == [500, 250]
        assert http.delete(f"/v1/datasets/{dataset}").status_code == 204
        done = cartera(service.environment, "restore", file)
        assert done.returncode == 0, done.stderr
        quoting.goes_on()

    # The server has a second version in memory, and this is another with the same number.
    publish(http, motor(580), "motor")
    assert [quoted(http, "motor", version=number)["premium"] for number in (2, 1)] == [750, 250]
    problem_of(http.post("/v1/tariffs/later/quotes", json={"risk": TOWN}), 404)
    assert http.get(f"/v1/datasets/{dataset}/export").text == "a\n1\n"
    job.started(times=2)
    job.release()
    assert service.ended(job.id)["status"] == "succeeded"

    kept = Path(done.stdout.split()[-1])
    restored = {quote["id"] for quote in quoting.stored()}
    replaced = {quote_id for (quote_id,) in query(kept, "SELECT id FROM quotes")}
    assert set(quoting.statuses) == {201}
    assert {quote["id"] for quote in earlier} <= restored
    assert {quote["id"] for quote in quoting.answered} <= restored | replaced
    assert [stat.S_IMODE(each.stat().st_mode) for each in (file, kept)] == [0o600, 0o600]

    for flags, left in (["--dry-run", "--quotes"], [dataset]), ([], []):
        done = cartera(service.environment, "prune", "--older-than", "0", *flags)
        assert "  jobs: 1\n  datasets: 1\n" in done.stdout, done.stderr
        assert [each["id"] for each in http.get("/v1/datasets").json()["items"]] == left
    assert len(quoting.stored()) == len(restored)


def test_on_postgresql_the_commands_name_its_own(tmp_path):
    environment = clean_environment(CARTERA_DATABASE_URL="postgresql:///cartera")
    (file := tmp_path / "backup").touch()
    for command, tool in {"backup": "pg_dump --", "restore": "pg_restore --"}.items():
        done = cartera(environment, command, file)
        assert (done.returncode, tool in done.stderr) == (1, True)


@pytest.fixture
def live(tmp_path):
    path = tmp_path / "home" / "cartera.db"
    with closing(Database(f"sqlite:///{path}")) as database:
        migrate(database)
        with database.writing() as connection:
            job = jobs.NewJob(calculation="frequency/fit", request={"counts": [7840, 1317]})
            jobs.add(connection, job)
            queue.enqueue(connection, queue.Task(job.id))
    return path


@pytest.fixture
def file(live, tmp_path):
    backups.back_up(live, tmp_path / "backup.db")
    return tmp_path / "backup.db"


def rewritten(change):
    return lambda file: file.write_bytes(change(file.read_bytes()))


SPOILERS = {
    "empty": (rewritten(lambda _: b""), "not a backup"),
    "text": (rewritten(lambda _: b"a,b\n1,2\n"), "not a backup"),
    "cut short": (rewritten(lambda content: content[: len(content) // 2]), "damaged"),
    "a page wiped": (rewritten(lambda content: content[:8192] + bytes(4096) + content[12288:]), "damaged"),
    "a digit changed": (rewritten(lambda content: content.replace(b"7840,", b"7841,")), "damaged"),
    "foreign": (lambda file: query(file, "DROP TABLE job_bodies"), "not a database of Cartera"),
    "newer": (lambda file: query(file, "UPDATE alembic_version SET version_num = '9999'"), "newer Cartera"),
}


@pytest.mark.parametrize(("spoil", "words"), SPOILERS.values(), ids=SPOILERS)
def test_a_bad_file_is_refused_and_nothing_changes(live, file, spoil, words):
    spoil(file)
    before = live.read_bytes()
    with pytest.raises(CarteraError, match=words):
        backups.restore(live, file)
    assert (live.read_bytes(), list(live.parent.iterdir())) == (before, [live])


def test_a_backup_replaces_only_a_backup(live, file, tmp_path):
    backups.back_up(live, file)
    (other := tmp_path / "policies.csv").write_text("a\n1\n")
    for source, target, words in [
        (live, other, "not a backup"),
        (live, live, "the live database"),
        (tmp_path / "nowhere.db", file, "no database"),
    ]:
        with pytest.raises(CarteraError, match=words):
            backups.back_up(source, target)
    assert other.read_text() == "a\n1\n"


def test_a_backup_restores_into_a_new_home_and_over_a_ruin(live, file, tmp_path):
    live.write_bytes(b"ruined" * 1000)
    assert backups.restore(live, file).kept.read_bytes() == b"ruined" * 1000
    new = tmp_path / "new" / "cartera.db"
    assert backups.restore(new, file).kept is None
    for path in (live, new):
        assert query(path, "SELECT request FROM job_bodies") == [('{"counts":[7840,1317]}',)]


def test_an_older_file_is_migrated_and_the_restore_can_be_undone(live, tmp_path):
    with closing(Database(f"sqlite:///{tmp_path}/old.db")) as old:
        migrate(old, "0002")
    schema = query(live, "SELECT * FROM alembic_version")
    kept = backups.restore(live, tmp_path / "old.db").kept
    assert (query(live, "SELECT * FROM alembic_version"), query(live, "SELECT * FROM jobs")) == (schema, [])
    backups.restore(live, kept)
    assert query(live, "SELECT calculation FROM jobs") == [("frequency/fit",)]


def test_a_restore_revives_no_revoked_key_and_drops_no_new_one(live, file):
    with closing(Database(f"sqlite:///{live}")) as database:
        with database.writing() as connection:
            keys.create(connection, "leaver", "motor", "admin")
        backups.back_up(live, file)
        with database.writing() as connection:
            keys.revoke(connection, "leaver", None)
            keys.create(connection, "joiner", "motor", "read")
            before = keys.every(connection)
        backups.restore(live, file)
        with database.reading() as connection:
            assert keys.every(connection) == before
