import re
import subprocess
import sys

import pytest

from tests.support.installation import ROOT, clean_environment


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
