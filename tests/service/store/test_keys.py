import pytest

from cartera import InputError
from cartera_service.store import keys
from cartera_service.store.migrations import migrate


@pytest.fixture
def connection(empty_database):
    migrate(empty_database)
    with empty_database.writing() as connection:
        yield connection


def in_use(connection):
    return [key["digest"] for key in keys.every(connection) if key["revoked_at"] is None]


def test_a_new_environment_key_replaces_the_old_which_cannot_come_back(connection):
    for secret in ("first", "first", "second", "first"):
        keys.adopt(connection, secret)
    assert in_use(connection) == [keys.digest("second")]


def test_a_name_is_free_again_once_its_key_is_revoked(connection):
    leaked = keys.create(connection, "José M.", "default", "read")
    with pytest.raises(InputError, match="Choose another name"):
        keys.create(connection, "José M.", "default", "write")
    keys.revoke(connection, leaked, None)
    fresh = keys.create(connection, "José M.", "default", "write")
    assert in_use(connection) == [keys.digest(fresh)]


def test_a_session_ends_with_its_time(connection, monkeypatch):
    keys.create(connection, "ana", "default", "read")
    key_id = keys.every(connection)[0]["id"]
    assert keys.session_key(connection, keys.start_session(connection, key_id)) == key_id
    monkeypatch.setattr(keys, "SESSION_LENGTH", -keys.SESSION_LENGTH)
    assert keys.session_key(connection, keys.start_session(connection, key_id)) is None
