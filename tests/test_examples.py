import re
import subprocess
import sys

import pytest

from tests.support.installation import ROOT, clean_environment


@pytest.mark.slow
def test_the_capital_of_the_chain_leads_back_to_the_first_datasets(service):
    script = [sys.executable, ROOT / "examples/capital_from_claims.py", service.url]
    output = subprocess.check_output(script, text=True, env=clean_environment(no_proxy="*"))
    assert sorted(re.findall(r"^  \w+ \w{32}: (.+)$", output, re.MULTILINE)) == [
        "aggregate/distribution",
        "claims",
        "frequency/fit",
        "policies",
        "severity/fit",
    ]

    capital = service.job(re.search(r"Job (\w+) rests", output)[1])
    net = service.job(capital["references"][0]["id"])["result"]["net"]
    margin = capital["result"]["risks"]["motor"]
    assert margin["mean"] == pytest.approx(net["mean"], rel=1e-9)
    # The margin is the aggregate law pooled into 2,000 amounts.
    assert margin["standalone_scr"] == pytest.approx(net["capital"][0], rel=2e-3)


@pytest.mark.sampled("cluster")
def test_fits_become_a_tariff_whose_quotes_and_impact_follow_from_them(service):
    script = [sys.executable, ROOT / "examples/tariff_from_claims.py", service.url]
    output = subprocess.check_output(script, text=True, env=clean_environment(no_proxy="*"))
    first, second = (
        service.http.get(f"/v1/quotes/{each}").json() for each in re.findall(r"Quote (\w+)", output)
    )
    assert second["version"] == first["version"] + 1

    version = service.http.get(f"/v1/tariffs/motor-example/versions/{first['version']}").json()
    factors = version["tariff"]["covers"]["liability"]["factors"]
    rows = {"data": {"rows": [first["risk"] | {"years": 1}]}}
    pure = service.job(factors["bonus_malus"]["bonus_malus"]["job"])["result"]["scales"]["linear"]["scale"][3]
    for name in ("frequency", "severity"):
        pure *= service.calculate(f"models/{factors[name]['model']}/predict", rows)["result"]["predictions"][
            0
        ]["mean"]
    assert first["premium"] == pytest.approx((pure + 25) / 0.83, abs=0.00501)
    assert second["premium"] == pytest.approx((pure * 1.08 + 25) / 0.83, abs=0.00501)

    rerating = service.job(re.search(r"Job (\w+):", output)[1])
    zones = rerating["result"]["segments"]["zone"]
    assert zones["rural"]["change"] < zones["town"]["change"] == 0 < zones["city"]["change"] < 0.08
    assert rerating["result"]["impact"]["increased"] == zones["city"]["policies"]
    assert {each["type"] for each in rerating["references"]} == {"tariff", "job", "dataset"}
