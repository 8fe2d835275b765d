"""Redis as operators really have it: with TLS, passwords and limits, and beside another program's Celery."""

import logging
import re
import subprocess
import sys
from contextlib import closing

import pytest
from kombu import pools

from cartera_service.store.database import Database
from cartera_service.store.queue import Task
from cartera_service.workers.broker import (
    JOB_QUEUE,
    PART_QUEUE,
    TASK_NAME,
    Broker,
    BrokerDispatcher,
    celery_app,
)
from tests.support.installation import ROOT
from tests.support.servers import Redis, free_port, program, until

PASSWORD = "hunter2secret"
PUBLIC, PRIVATE = re.findall(r"`(rediss://:[^`]+)`", (ROOT / "docs/queue.md").read_text())


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    """A Redis with a password, and a second port with a certificate for 127.0.0.1 alone."""
    folder, port = tmp_path_factory.mktemp("redis"), free_port()
    certificate, key = folder / "ca.pem", folder / "key.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test -addext"
    files = ["subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key]
    subprocess.run([program("openssl"), *request.split(), *files], check=True, capture_output=True)
    tls = ["--tls-port", str(port), "--tls-cert-file", certificate, "--tls-key-file", key]
    with closing(Redis(folder, ["--save", "", *tls, "--tls-auth-clients", "no"])) as server:
        server.client.config_set("requirepass", PASSWORD)
        server.certificate = str(certificate)
        server.plain = f"redis://:{PASSWORD}@127.0.0.1:{server.port}/0"
        server.tls = lambda url, host="127.0.0.1": url.replace(
            "password@host:6380", f"{PASSWORD}@{host}:{port}"
        ).replace("/path/to/ca.pem", server.certificate)
        yield server


def logged(url, caplog):
    """What a server says as it starts and first uses Redis, twice."""
    caplog.clear()
    pools.reset()  # kombu shares connections between URLs that differ only in their TLS options.
    with caplog.at_level(logging.WARNING):
        dispatcher = BrokerDispatcher(Database("postgresql://unused"), url)
        for _ in range(2):
            dispatcher.broker.backlog()
            dispatcher.broker.publish([Task("a" * 32)])
    assert "hunter2" not in caplog.text
    return dispatcher.state, caplog.messages


def test_the_manuals_urls_check_the_certificate_and_the_host_name(secured, caplog, monkeypatch):
    def assert_refused(url):
        state, (message,) = logged(url, caplog)
        assert (state, "certificate was refused" in message) == ("unreachable", True)

    assert logged(secured.tls(PRIVATE), caplog) == ("reachable", [])
    assert_refused(secured.tls(PRIVATE, "localhost"))
    assert_refused(secured.tls(PUBLIC))
    monkeypatch.setenv("SSL_CERT_FILE", secured.certificate)  # Now the system trusts the authority.
    assert logged(secured.tls(PUBLIC), caplog) == ("reachable", [])
    assert_refused(secured.tls(PUBLIC, "localhost"))


@pytest.mark.parametrize(
    ("options", "unchecked"),
    [
        ("", "its certificate"),
        ("?ssl_cert_reqs=CERT_NONE", "its certificate"),
        ("?ssl_ca_certs=/path/to/ca.pem&ssl_check_hostname=false", "its host name"),
    ],
)
def test_a_url_that_checks_less_works_with_one_whole_warning(secured, caplog, options, unchecked):
    state, (message,) = logged(secured.tls(f"rediss://:password@host:6380/0{options}", "localhost"), caplog)
    assert state == "reachable"
    assert f"{unchecked} is not checked" in message
    assert PUBLIC[PUBLIC.index("?") :] in message


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (PASSWORD, "hunter2wrong", "refused the user name or password"),
        (f":{PASSWORD}@", "", "refused the user name or password"),
        ("/0", "/99", "no database of that number"),
        ("/0", "/first", "cannot be read"),
        ("/0", "/0?ssl_cert_reqs=yes", "cannot be read"),
        ("/0", "/0?colour=red", "cannot be read"),
        (PASSWORD, "hunter2/secret", "cannot be read"),
    ],
)
def test_each_fault_of_the_url_is_logged_once_in_its_own_words(secured, caplog, old, new, words):
    state, (message,) = logged(secured.plain.replace(old, new), caplog)
    assert (state, words in message) == ("unreachable", True), message


def test_a_full_redis_is_told_from_an_absent_one(tmp_path, caplog):
    with closing(Redis(tmp_path)) as redis:
        broker = Broker(redis.url)
        assert broker.backlog() == 0
        redis.client.config_set("maxmemory", 1)
        assert [broker.backlog(), broker.backlog()] == [None, None]
        redis.client.config_set("maxmemory", 0)
        assert (broker.backlog(), broker.reachable) == (0, True)
    assert broker.backlog() is None
    warnings = [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]
    assert [re.split("[,.]", each)[0] for each in warnings] == ["Redis is full", "Redis cannot be reached"]


@pytest.mark.parametrize(
    "name",
    ["BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND", "CONFIG_MODULE", "LOADER"],
)
def test_celerys_own_variables_are_ignored_and_named(secured, caplog, monkeypatch, name):
    other = secured.plain.replace("/0", "/1")
    monkeypatch.setenv(f"CELERY_{name}", "absent" if name in ("CONFIG_MODULE", "LOADER") else other)
    before = secured.client.llen(JOB_QUEUE)
    state, (message,) = logged(secured.plain, caplog)
    assert (state, message.split()[0]) == ("reachable", f"CELERY_{name}")
    assert secured.client.llen(JOB_QUEUE) == before + 2
    settings = celery_app(secured.plain).conf
    assert (settings.broker_read_url, settings.result_backend) == (secured.plain, None)


def test_a_worker_that_spawns_its_pool_runs_jobs_from_old_messages_too(install):
    service = install("cluster", CELERY_BROKER_READ_URL="memory://", DJANGO_SETTINGS_MODULE="absent")
    spawning = "import billiard; billiard.set_start_method('spawn'); from cartera_service.app.cli import main"
    worker = service.start(sys.executable, "-c", f"{spawning}; main()", "worker")
    service.serve()
    job = service.hold("test/split", seed=5)
    job.started()
    with celery_app(service.redis.url) as celery:
        celery.send_task(TASK_NAME, args=[f"{job.id}-0-3"], queue=PART_QUEUE)
    job.release()
    assert (service.ended(job.id)["status"], job.starts) == ("succeeded", 4)
    until(lambda: service.redis.client.llen(PART_QUEUE) == 0)
    worker.terminate()
    assert worker.wait(60) == 0
    assert service.log().count('"message": "Job started"') == 1  # The spawned process logs as the others do.
    assert service.log().count("CELERY_BROKER_READ_URL is ignored") == 2


@pytest.mark.slow
def test_a_worker_names_each_fault_and_outlasts_it(install, secured):
    service = install("cluster")
    redis = service.redis.client
    redis.config_set("requirepass", "another")
    url = service.redis.url.replace("//", f"//:{PASSWORD}@")
    service.environment["CARTERA_BROKER_URL"] = url
    worker = service.worker()
    until(lambda: "refused the user name or password" in service.log())
    redis.config_set("maxmemory", 1)
    redis.config_set("requirepass", PASSWORD)
    until(lambda: "Redis is full" in service.log())
    redis.config_set("maxmemory", 0)
    service.serve()
    job = service.hold()
    job.release()
    assert service.ended(job.id)["status"] == "succeeded"
    assert worker.poll() is None

    for bad, words in [
        (url.replace("/0", "/99"), "no database of that number"),
        (secured.tls(PUBLIC), "certificate was refused"),
        (url.replace(PASSWORD, "hunter2/secret"), "cannot be read"),
        (secured.tls(PUBLIC).split("?")[0], "its certificate is not checked"),
    ]:
        service.environment["CARTERA_BROKER_URL"] = bad
        worker = service.worker()
        until(lambda words=words: words in service.log())
        worker.kill()
    assert "hunter2" not in service.log()
    assert "Secure redis scheme" not in service.log()
