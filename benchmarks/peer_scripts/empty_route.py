"""The least that an answer from FastAPI can cost."""

from fastapi import FastAPI

app = FastAPI()


@app.post("/nothing", status_code=201)
async def do_nothing() -> dict[str, str]:
    return {}
