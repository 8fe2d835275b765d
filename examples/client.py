"""The few lines of HTTP that the examples share. They need a running service and nothing but Python."""

import json
import os
import sys
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen

URL = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
KEY = {"Authorization": f"Bearer {key}"} if (key := os.environ.get("CARTERA_KEY")) else {}


def call(path: str, body: bytes | None = None, content_type: str = "application/json") -> Any:
    request = Request(URL + path, body, {"Content-Type": content_type, "Prefer": "wait=60"} | KEY)
    try:
        with urlopen(request) as answer:
            return json.load(answer)
    except HTTPError as refusal:
        sys.exit(json.load(refusal)["detail"])


def post(path: str, **request: Any) -> Any:
    return call(path, json.dumps(request).encode())


def upload(name: str, table: str) -> dict[str, str]:
    return {"dataset": call(f"/v1/datasets?name={name}", table.encode(), "text/csv")["id"]}


def calculate(name: str, **request: Any) -> Any:
    job = post(f"/v1/{name}", **request)
    while job["status"] in ("queued", "running"):
        job = call(f"/v1/jobs/{job['id']}")
    if job["status"] != "succeeded":
        sys.exit(f"{name} {job['status']}: {job['error']}")
    for warning in job["warnings"]:
        print(f"  ({name}) {warning['message']}", file=sys.stderr)
    return job
