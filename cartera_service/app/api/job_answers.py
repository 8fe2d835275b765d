"""A job as an answer. Its stored request and result are passed on as the text that they are."""

from functools import partial

import sqlalchemy as sa
from fastapi import Response
from pydantic_core import to_json

from cartera_service.app.api.shapes import JobSummary, Reference
from cartera_service.app.offload.running import Offload
from cartera_service.app.offload.work import Workplace
from cartera_service.store import jobs, large_requests, lineage, sizes
from cartera_service.store.records import fetch
from cartera_service.store.tables import job_bodies
from cartera_service.store.tables import jobs as jobs_table


def job_text(connection: sa.Connection, job_id: str, *, traced: bool = False) -> tuple[JobSummary, bytes]:
    """The JSON of a `Job` or, if `traced`, of a `JobRecord`."""
    names = ["result", "request"] if traced else ["result"]
    texts = (sa.type_coerce(job_bodies.c[name], sa.Text).label(name) for name in names)
    record = fetch(
        connection, jobs_table, job_id, sa.select(jobs_table, *texts).join_from(jobs_table, job_bodies)
    )
    members = {name: (record.pop(name) or "null").encode() for name in names}
    if traced:
        if members["request"] == to_json(large_requests.IN_CHUNKS):
            members["request"] = large_requests.text(connection, job_id)
        members["references"] = to_json([Reference(**each) for each in lineage.trace(connection, job_id)])
    job = JobSummary.model_validate(record)
    pieces = [job.model_dump_json().encode().removesuffix(b"}")]
    for name, text in members.items():
        pieces += [f',"{name}":'.encode(), text]
    return job, b"".join([*pieces, b"}"])


def job_response(job: JobSummary, text: bytes, *, unfinished_status: int = 200) -> Response:
    if job.status in jobs.UNFINISHED:
        return Response(text, unfinished_status, {"Retry-After": "1"}, "application/json")
    return Response(text, media_type="application/json")


async def read_record(offload: Offload, job_id: str) -> Response:
    return await offload.run(
        partial(_record, job_id), reads=lambda connection: sizes.of_jobs(connection, job_id)
    )


def _record(job_id: str, place: Workplace) -> Response:
    with place.database.reading() as connection:
        job, text = job_text(connection, job_id, traced=True)
    return job_response(job, text)
