"""The least that a durable quote could cost: a FastAPI route that commits one row."""

import os
import uuid

import sqlalchemy as sa
from fastapi import FastAPI

from cartera_service.store.database import Database

database = Database(os.environ["CARTERA_DATABASE_URL"])
rows = sa.Table("bare_rows", sa.MetaData(), sa.Column("id", sa.String(32), primary_key=True))
rows.create(database.engine, checkfirst=True)
app = FastAPI()


@app.post("/rows", status_code=201)
def add_row() -> dict[str, str]:
    row = {"id": uuid.uuid4().hex}
    with database.writing() as connection:
        connection.execute(rows.insert(), row)
    return row


@app.post("/nothing", status_code=201)
async def do_nothing() -> dict[str, str]:
    return {}
