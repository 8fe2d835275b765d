import numpy as np
import pytest
import sqlalchemy as sa

from cartera import catalogue
from cartera_service.app.api.job_answers import job_text
from cartera_service.json_text import loads
from cartera_service.problems import TooManyError
from cartera_service.store import jobs, large_requests, lineage, sizes
from cartera_service.store.migrations import migrate
from cartera_service.store.tables import request_chunks
from cartera_service.workers.submission import submit

BODY = {"losses": np.random.default_rng(1).lognormal(7, 1, 100_000).tolist(), "seed": 1}


def submitted(database, most_queued=10):
    options = {
        "key": None,
        "caller_waits": False,
        "most_queued": most_queued,
        "read": lambda _, job_id: job_id,
    }
    return submit(database, lambda tasks: None, catalogue.find("severity/fit"), BODY, **options)


def chunks(database):
    with database.reading() as connection:
        return connection.scalars(sa.select(sa.func.length(request_chunks.c.content))).all()


def test_a_large_request_is_stored_in_small_writes_read_whole_and_deleted_with_its_job(empty_database):
    migrate(empty_database)
    job_id = submitted(empty_database)
    assert len(chunks(empty_database)) > 1
    assert max(chunks(empty_database)) == large_requests.CHUNK_BYTES
    with empty_database.writing() as connection:
        assert jobs.get(connection, job_id, "request")["request"] == BODY
        assert loads(job_text(connection, job_id, traced=True)[1])["request"] == BODY
        assert (
            sizes.of_jobs(connection, job_id)
            > 1_500_000
            > sizes.of_jobs(connection, job_id, parts=["result"])
        )
        lineage.delete(connection, lineage.Source("job", job_id), force=False)
    assert chunks(empty_database) == []


def test_a_refused_job_leaves_no_chunks(empty_database):
    migrate(empty_database)
    with pytest.raises(TooManyError):
        submitted(empty_database, most_queued=0)
    assert chunks(empty_database) == []
