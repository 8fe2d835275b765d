"""Writes fail as on a full disk, by a limit on the size of the files that a process may write."""

import errno
import gzip
import resource
import sys

import pytest

from cartera import InputError
from cartera_service.store.room import lacks_room
from tests.support.installation import problem_of
from tests.support.offloading import children_of
from tests.support.servers import until
from tests.support.traffic import Quoting

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux limits another process")

TABLE = b"policy,zone\n" + b"".join(b"%d,a zone with a long name\n" % row for row in range(50_000))
FIT = {"counts": [7840, 1317, 239, 42, 14, 4, 4, 1], "families": ["poisson"]}
WITH_3_MB = """
import os, resource, sys
resource.setrlimit(resource.RLIMIT_FSIZE, (3_000_000, resource.RLIM_INFINITY))
os.execv(sys.argv[1], sys.argv[1:])
"""


def leave_room(size, process_id):
    for each in (process_id, *children_of(process_id)):
        resource.prlimit(each, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def assert_no_room(answer):
    assert "no room" in problem_of(answer, 503)["detail"]
    assert answer.headers["retry-after"]


def test_a_full_disk_refuses_writes_serves_reads_and_loses_nothing(install):
    # Python may leave half a compiled module behind under such a limit.
    service = install("embedded", CARTERA_LEASE_SECONDS=2, PYTHONDONTWRITEBYTECODE=1)
    server, http = service.serve(), service.http
    dataset, fit = service.upload(TABLE)["id"], service.calculate("frequency/fit", FIT)
    job = service.hold()
    child = job.started()

    with Quoting(service) as quoting:
        leave_room(0, server.pid)
        until(lambda: 503 in quoting.statuses)
        job.release()
        until(lambda: job.finishes)
        for answer in (
            quoting.ask(http),
            http.post("/v1/frequency/fit", json=FIT),
            http.post("/v1/datasets", content=b"a\n1\n"),
            http.post("/v1/datasets", content=TABLE),
            http.post("/v1/datasets", files={"file": TABLE}),
            http.delete(f"/v1/jobs/{fit['id']}"),
        ):
            assert_no_room(answer)
        for path in (
            "/readyz",
            "/v1/quotes",
            f"/v1/jobs/{fit['id']}/export",
            f"/v1/datasets/{dataset}/export",
            f"/v1/datasets/{dataset}/export?format=parquet",
        ):
            assert http.get(path).status_code == 200
        leave_room(2_000, server.pid)  # Now the upload arrives, and it is its Parquet that does not fit.
        wide = b",".join(b"c%d" % column for column in range(100)) + b"\n" + b",".join([b"1"] * 100)
        assert_no_room(http.post("/v1/datasets", content=gzip.compress(wide)))
        leave_room(resource.RLIM_INFINITY, server.pid)
        quoting.goes_on()
    assert (service.ended(job.id)["result"], job.starts) == ({"process": child}, 1)
    assert [each["id"] for each in http.get("/v1/datasets").json()["items"]] == [dataset]
    assert http.get(f"/v1/datasets/{dataset}/export").content == TABLE

    # A job whose table does not fit is tried until there is room.
    leave_room(1_000_000, child)
    keeper = service.hold(then="keep")
    keeper.release()
    keeper.started(times=2)
    leave_room(resource.RLIM_INFINITY, child)
    assert (service.ended(keeper.id)["status"], keeper.finishes) == ("succeeded", 1)

    # Started on a disk that is nearly full, it can store a lease but not a long result.
    server.terminate()
    server.wait()
    service.serve(sys.executable, "-c", WITH_3_MB, service.command, "serve", "--port", str(service.port))
    assert service.job(fit["id"])["result"] == fit["result"]
    wordy, following = service.hold(then="answer at length"), service.hold()
    wordy.release()
    following.release()
    assert (service.ended(wordy.id)["error"]["type"], wordy.starts) == ("urn:cartera:no_room", 1)
    assert service.ended(following.id)["status"] == "succeeded"
    quoting.assert_all_stored(refusals=[503])


def test_a_full_disk_is_told_from_other_faults_and_from_what_a_user_wrote():
    taken_for_damage = InputError("The file is damaged.")
    taken_for_damage.__cause__ = OSError(errno.ENOSPC, "No space left on device")
    assert lacks_room(taken_for_damage)
    assert not lacks_room(OSError(errno.EACCES, "Permission denied"))
    assert not lacks_room(InputError("There is no column No usable temporary directory"))
