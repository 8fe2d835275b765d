"""The shipped nginx file under a real nginx, with only its addresses and paths replaced."""

import http.client
import re
import secrets
import ssl
import subprocess
import threading
import time
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

from cartera_service.settings import Settings
from tests.support.installation import ROOT, WITH_TEST_CALCULATIONS, Installation, problem_of
from tests.support.servers import free_port, program, until

SNIPPET = (ROOT / "deploy/nginx.conf").read_text()
KEY = secrets.token_hex(24)
BEARER = {"Authorization": f"Bearer {KEY}"}


@contextmanager
def proxied(upstream_port, folder):
    """A client that trusts only this nginx's certificate."""
    nginx, port = program("nginx"), free_port()
    certificate = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out fullchain.pem -subj /CN=test"
    command = [program("openssl"), *certificate.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    site = SNIPPET.replace("listen 443", f"listen 127.0.0.1:{port}").replace(":8000;", f":{upstream_port};")
    site = re.sub("/etc/ssl/cartera|/var/log/nginx", str(folder), site)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    temporary = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    main = "daemon off; master_process off; pid nginx.pid; events {}"
    (folder / "nginx.conf").write_text(f"{main} http {{ access_log off; {temporary}\n{site} }}")
    process = subprocess.Popen([nginx, "-p", folder, "-c", "nginx.conf", "-e", "main.log"])
    trusted = ssl.create_default_context(cafile=folder / "fullchain.pem")
    try:
        with httpx.Client(
            base_url=f"https://127.0.0.1:{port}", verify=trusted, timeout=120, trust_env=False
        ) as client:
            until(lambda: process.poll() or client.get("/healthz"), retry_on=httpx.TransportError)
            assert process.poll() is None, (folder / "main.log").read_text()
            yield client
    finally:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def behind(tmp_path_factory):
    settings = WITH_TEST_CALCULATIONS | {"CARTERA_ADMIN_KEY": KEY, "CARTERA_CONCURRENCY": 1}
    settings |= {"CARTERA_MAX_UPLOAD_BYTES": 8_000_000, "CARTERA_KEEP_ALIVE_SECONDS": 120}
    with closing(Installation(tmp_path_factory.mktemp("behind"), **settings)) as service:
        service.http.headers.update(BEARER)
        service.serve()
        yield service


@pytest.fixture
def client(behind, tmp_path):
    with proxied(behind.port, tmp_path) as client:
        yield client


@pytest.fixture
def stand_in(tmp_path):
    """An upstream that goes on with a body only when the other side has seen its first half."""
    halfway, peers = threading.Event(), []

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_GET(self):
            peers.append(self.client_address)
            self.wfile.write(b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\na")
            self.wfile.write(b"b" if self.path != "/halves" or halfway.wait(20) else b"!")

        def do_POST(self):
            self.rfile.read(1)
            halfway.set()
            self.wfile.write(b"HTTP/1.1 200 OK\r\nContent-Length: 1\r\n\r\n" + self.rfile.read(1))

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        with proxied(server.server_port, tmp_path) as client:
            yield client, halfway, peers
        server.shutdown()


@pytest.mark.slow
@pytest.mark.parametrize("chunked", [False, True])
def test_the_size_of_an_upload_is_for_cartera_to_judge(client, chunked):
    def upload(rows):
        content = b"claims\n" + b"123456789\n" * rows
        return client.post("/v1/datasets", content=iter([content]) if chunked else content, headers=BEARER)

    answer = upload(300_000)  # nginx's own limit is 1 MB.
    assert (answer.status_code, answer.json()["rows"]) == (201, 300_000)
    assert "CARTERA_MAX_UPLOAD_BYTES" in problem_of(upload(900_000), 413)["detail"]


@pytest.mark.slow
def test_the_dashboard_signs_in_and_refuses_another_origin(client):
    own = {"Origin": str(client.base_url).rstrip("/")}
    problem_of(client.post("/sign-in", data={"key": KEY}, headers={"Origin": "https://other.example"}), 403)
    assert "Secure" in client.post("/sign-in", data={"key": KEY}).headers["set-cookie"]
    answer = client.post("/sign-in", data={"key": KEY}, headers=own)
    assert (answer.status_code, answer.headers["location"]) == (303, "/")
    token = {"X-CSRF-Token": re.search(r'"csrf-token" content="(\w+)"', client.get("/").text)[1]}
    assert client.post("/v1/datasets", content="a\n1\n", headers=token | own).status_code == 201


@pytest.mark.slow
def test_the_longest_wait_is_answered_by_cartera(client, behind):
    held = behind.hold()
    answer = client.get(f"/v1/jobs/{held.id}", headers=BEARER | {"Prefer": "wait=60"})
    held.release()
    assert (answer.status_code, answer.json()["status"]) == (200, "running")


@pytest.mark.slow
def test_an_answer_passes_before_it_is_complete(stand_in):
    client, halfway, _ = stand_in
    with client.stream("GET", "/halves") as answer:
        pieces = answer.iter_raw()
        assert next(pieces) == b"a"
        halfway.set()
        assert list(pieces) == [b"b"]


@pytest.mark.slow
def test_an_upload_passes_before_it_is_complete(stand_in):
    client, halfway, _ = stand_in

    def halves():
        yield b"a"
        yield b"b" if halfway.wait(20) else b"!"

    assert client.post("/", content=halves(), headers={"Content-Length": "2"}).text == "b"


@pytest.mark.slow
def test_connections_to_the_server_are_used_again(stand_in):
    client, _, peers = stand_in
    for _ in range(10):
        client.get("/", headers={"Connection": "close"})
    assert len(set(peers)) < len(peers) / 2


@pytest.mark.slow
def test_no_log_has_a_query_string_even_when_the_server_is_down(tmp_path):
    with proxied(free_port(), tmp_path) as client:
        answer = client.get("/v1/quotes?reference=POL-77", headers={"Referer": "/?reference=POL-77"})
        assert answer.status_code == 502
        until(lambda: '"/v1/quotes" 502' in (tmp_path / "cartera.log").read_text())
    assert [log.name for log in tmp_path.glob("*.log") if "POL-77" in log.read_text()] == []


@pytest.mark.slow
def test_the_server_keeps_an_idle_connection_for_as_long_as_it_is_told(behind):
    with closing(http.client.HTTPConnection("127.0.0.1", behind.port)) as connection:
        for pause in (7, 0):  # uvicorn by itself closes it after 5 s.
            connection.request("GET", "/healthz")
            assert connection.getresponse().read()
            time.sleep(pause)


def test_the_proxy_drops_an_idle_connection_before_the_server_does():
    [seconds] = re.findall(r"keepalive_timeout (\d+)s;", SNIPPET)
    assert int(seconds) < Settings.model_fields["keep_alive_seconds"].default
