"""The shipped alert rules, evaluated by promtool on made-up series with one sample a minute."""

import re
import subprocess

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.support.installation import ROOT
from tests.support.servers import program

RULES_FILE = ROOT / "deploy/alerts.yml"
RULES = yaml.safe_load(RULES_FILE.read_text())["groups"][0]["rules"]
ALERTS = {rule["alert"] for rule in RULES if "alert" in rule}
MANUAL = (ROOT / "docs/monitoring.md").read_text()


def of(metric, instance="a", **labels):
    labels |= {"job": "cartera", "instance": instance}
    return metric + "{" + ",".join(f'{name}="{value}"' for name, value in labels.items()) + "}"


def quotes(quick, every):
    bucket = "cartera_quote_seconds_bucket"
    return {of(bucket, le=0.1): quick, of(bucket, le=1): every, of(bucket, le="+Inf"): every}


UP, OTHER_UP = of("up"), of("up", "b")
FAILED = of("cartera_requests_total", status=503)
DATABASE, WORKERS, AGE = (of(f"cartera_{name}") for name in ("database_up", "workers", "queue_age_seconds"))

# `1x9` is ten samples of 1, and `_x9` nine missing ones. For each minute that is looked at, all that fires.
CASES = {
    "all is well": (
        {DATABASE: "1x30", WORKERS: "2x30", AGE: "299x30", **quotes("0+995x30", "0+1000x30")}
        | {of("cartera_requests_total", status=status): "0+50x30" for status in (200, 422)},
        {0: "", 10: "", 30: ""},
    ),
    "no quotes come": (quotes("7x30", "9x30"), {20: ""}),
    "every server dies": (
        {UP: "1x9 0x9 1x9", OTHER_UP: "1x9 0x19"},
        {9: "", 11: "Down", 12: "Down ServerDown", 20: "ServerDown"},
    ),
    "one server dies": ({OTHER_UP: "1x9 0x20"}, {11: "", 12: "ServerDown"}),
    "every target vanishes": ({UP: "1x9 stale"}, {9: "", 11: "Down", 30: "Down"}),
    "one target is retired": ({OTHER_UP: "1x9 stale"}, {12: "", 20: ""}),
    "only another job is up": ({UP: "_", 'up{job="node"}': "1x30"}, {5: "Down"}),
    "a quick restart": ({UP: "1x9 0 1x19", WORKERS: "1x9 stale 0 1x18"}, dict.fromkeys(range(9, 15), "")),
    "one server loses the database": (
        {DATABASE: "1x4 0 1x3 0x9 1x9", of("cartera_database_up", "b"): "1x30", WORKERS: "1x30"},
        {5: "", 6: "", 11: "DatabaseDown", 20: ""},
    ),
    "every server loses the database": ({DATABASE: "1x9 0x20", WORKERS: "1x9 stale"}, {15: "DatabaseDown"}),
    "the queue is locked": (
        {DATABASE: "1x30", WORKERS: "1x9 stale _x9 1x10"},
        {11: "", 12: "QueueUnreadable", 20: ""},
    ),
    "the workers die": ({WORKERS: "2x9 0x9 1x9"}, {11: "", 12: "NoWorker", 20: ""}),
    "a job waits": ({AGE: "0+60x9 0x9"}, {5: "", 6: "JobsWait", 10: ""}),
    "quotes slow down": (quotes("0+900x30", "0+1000x30"), {3: "", 10: "QuotesSlow"}),
    "a first burst": ({FAILED: "_x10 40x20"}, {9: "", 10: "RequestsFail", 13: "RequestsFail", 16: ""}),
    "a later burst": ({FAILED: "3x14 4x15"}, {14: "", 15: "RequestsFail", 21: ""}),
    "a burst of another status": (
        {FAILED: "3x30", of("cartera_requests_total", status=500): "_x15 1x15"},
        {14: "", 15: "RequestsFail", 21: ""},
    ),
    "a new server has failed before its first scrape": (
        {OTHER_UP: "_x10 1x20", of("cartera_requests_total", "b", status=500): "_x10 2x20"},
        {9: "", 10: "RequestsFail", 16: ""},
    ),
    "a restart forgets old failures": (
        {UP: "1x9 0 1x19", FAILED: "3x9 stale"},
        dict.fromkeys(range(9, 18), ""),
    ),
    "as many fail after a restart as before": (
        {UP: "1x9 0 1x19", FAILED: "3x9 stale _ 3x18"},
        {11: "", 12: "RequestsFail", 18: ""},
    ),
    "old failures come back after missed scrapes": (
        {UP: "1x9 0x9 1x10", FAILED: "3x9 stale _x9 3x10"},
        dict.fromkeys(range(20, 28), ""),
    ),
    "a server fails as it comes back": (
        {UP: "1x9 0x9 1x10", FAILED: "3x9 stale _x9 1x10"},
        {20: "RequestsFail", 26: ""},
    ),
}


def promtool(*arguments):
    done = subprocess.run([program("promtool"), *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_just_the_right_alerts_fire(case, tmp_path):
    series, expected = CASES[case]
    inputs = [{"series": name, "values": values} for name, values in ({UP: "1x30"} | series).items()]
    checks = [
        {
            "expr": 'group by (alertname) (ALERTS{alertstate="firing"})',
            "eval_time": f"{minute}m",
            "exp_samples": [
                {"labels": f'{{alertname="Cartera{name}"}}', "value": 1} for name in names.split()
            ],
        }
        for minute, names in expected.items()
    ]
    test = {"interval": "1m", "input_series": inputs, "promql_expr_test": checks}
    (tmp_path / "test.yml").write_text(yaml.safe_dump({"rule_files": [str(RULES_FILE)], "tests": [test]}))
    promtool("test", "rules", tmp_path / "test.yml")


@pytest.mark.slow
def test_prometheus_accepts_the_configuration_of_the_manual(tmp_path):
    [configuration] = re.findall(r"(?s)```yaml\n(.*?)```", MANUAL)
    (tmp_path / "prometheus.yml").write_text(configuration)
    (tmp_path / "alerts.yml").write_text(RULES_FILE.read_text())
    (tmp_path / "cartera.key").touch()
    promtool("check", "config", tmp_path / "prometheus.yml")


def test_every_alert_has_a_case_and_a_row_in_the_manual():
    fired = " ".join(names for _, expected in CASES.values() for names in expected.values())
    assert {f"Cartera{name}" for name in fired.split()} == ALERTS
    assert set(re.findall(r"(?m)^\| `(Cartera\w+)`", MANUAL)) == ALERTS


def test_the_rules_name_only_what_a_scrape_has(plain_service):
    families = text_string_to_metric_families(plain_service.http.get("/metrics").text)
    labels = {sample.name: sample.labels for family in families for sample in family.samples}
    expressions = " ".join(rule["expr"] for rule in RULES)
    named = set(re.findall(r"(?<![:\w])cartera_\w+", expressions))
    assert set() < named <= set(labels)
    for metric, label in re.findall(r"(cartera_\w+)\{(\w+)", expressions):
        assert label in labels[metric]
    assert set(re.findall(r"\w+:\w+:\w+", expressions)) == {
        rule["record"] for rule in RULES if "record" in rule
    }
