"""A small tariff whose prices can be worked out by hand."""

import uuid


def motor(base=180, **fields):
    zone = {"column": "zone", "levels": {"rural": 0.85, "town": 1, "city": 1.3}}
    age = {"column": "age", "from": [18, 25, 70], "values": [1.6, 1, 1.2]}
    under_age = {
        "when": [{"column": "age", "op": "<", "value": 18}],
        "decision": "decline",
        "reason": "Under age",
    }
    return {
        "currency": "EUR",
        "covers": {"liability": {"base": base, "factors": {"zone": zone, "age": age}}},
        "loadings": {"fixed_expense": 20, "commission": 0.2},
        "tax_rate": 0.08,
        "rules": [under_age],
    } | fields


TOWN = {"zone": "town", "age": 40}
"""Its premium is (base + 20) / 0.8."""


def publish(http, tariff=None, name=None, **fields):
    body = {"name": name or f"motor-{uuid.uuid4().hex[:8]}", "tariff": tariff or motor()} | fields
    answer = http.post("/v1/tariffs", json=body)
    assert answer.status_code == 201, answer.text
    return answer.json()


def quoted(http, name, risk=TOWN, headers=None, **fields):
    answer = http.post(f"/v1/tariffs/{name}/quotes", json={"risk": risk} | fields, headers=headers)
    assert answer.status_code == 201, answer.text
    return answer.json()
