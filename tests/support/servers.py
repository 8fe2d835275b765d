"""A PostgreSQL and a Redis of the tests' own, on loopback, from whatever binaries the machine has."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg
import pytest
import redis


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def until(condition, seconds=90, retry_on=()):
    """Poll until the condition gives something true, and return that. The limit only ends a hang."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        try:
            if value := condition():
                return value
        except retry_on:
            pass
        time.sleep(0.05)
    raise TimeoutError(f"Still waiting for {condition} after {seconds} s")


def program(name):
    """The path of a program; the test skips without it."""
    packaged = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    found = str(packaged[-1]) if packaged else shutil.which(name)
    return found or pytest.skip(f"{name} is not installed")


class Postgres:
    def __init__(self, user="cartera"):
        initdb = program("initdb")
        self.user, self.port = user, free_port()
        self._folder = Path(tempfile.mkdtemp(prefix="cartera-postgres-"))
        # PostgreSQL refuses to run as root.
        self._account = {"user": "nobody"} if os.geteuid() == 0 else {}
        if self._account:
            shutil.chown(self._folder, "nobody")
        setup = [initdb, "-D", "data", "-U", user, "--auth=trust", "--no-sync", "-E", "UTF8", "--no-locale"]
        subprocess.run(setup, cwd=self._folder, check=True, capture_output=True, **self._account)
        self.start()

    def start(self):
        # Not UTC, so that a time that forgets its zone shows.
        options = ["-h", "127.0.0.1", "-p", str(self.port), "-k", "", "-c", "timezone=Asia/Tokyo", "-F"]
        self._process = subprocess.Popen(
            [program("postgres"), "-D", "data", *options],
            cwd=self._folder,
            stderr=subprocess.DEVNULL,
            **self._account,
        )
        until(lambda: self._execute("SELECT 1"), retry_on=psycopg.OperationalError)

    def stop(self):
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()

    @contextmanager
    def frozen(self):
        """Its connections stay open, and nothing answers on them."""
        self._process.send_signal(signal.SIGSTOP)
        # Each child leads a session of its own, so no signal to a group reaches them.
        children = subprocess.run(["pgrep", "-P", str(self._process.pid)], capture_output=True, check=False)
        try:
            _signal_each(children.stdout.split(), signal.SIGSTOP)
            yield
        finally:
            _signal_each([*children.stdout.split(), self._process.pid], signal.SIGCONT)

    def close(self):
        self.stop()
        shutil.rmtree(self._folder)

    def new_database(self, name=None, options=""):
        name = name or f"test_{uuid.uuid4().hex}"
        self._execute(f"CREATE DATABASE {name} {options}")
        return self._url(name)

    def _url(self, name):
        return f"postgresql://{self.user}@127.0.0.1:{self.port}/{name}"

    def _execute(self, statement):
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(statement)
        return True


def _signal_each(processes, number):
    for process in processes:
        with suppress(ProcessLookupError):
            os.kill(int(process), number)


class PgBouncer:
    def __init__(self, postgres, mode, size=20):
        command = program("pgbouncer")
        self._postgres, self.port = postgres, free_port()
        self._folder = Path(tempfile.mkdtemp(prefix="cartera-pgbouncer-"))
        self._folder.chmod(0o755)
        (self._folder / "users").write_text(f'"{postgres.user}" ""\n')
        (self._folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={postgres.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            f"auth_type = trust\nauth_file = users\npool_mode = {mode}\ndefault_pool_size = {size}\n"
        )
        account = {"user": "nobody"} if os.geteuid() == 0 else {}
        self._process = subprocess.Popen(
            [command, "pgbouncer.ini"], cwd=self._folder, stderr=subprocess.DEVNULL, **account
        )
        until(lambda: socket.create_connection(("127.0.0.1", self.port)).close() is None, retry_on=OSError)

    def before(self, url):
        """The URL of the same database, through this."""
        return url.replace(f":{self._postgres.port}/", f":{self.port}/")

    def close(self):
        self._process.kill()
        self._process.wait()
        shutil.rmtree(self._folder)


class Redis:
    def __init__(self, folder, options=("--save", "")):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url)
        address = ["--bind", "127.0.0.1", "--port", str(self.port)]
        self._command = [program("redis-server"), *options, *address, "--dir", str(folder)]
        self.start()

    def start(self):
        self.process = subprocess.Popen(self._command, stdout=subprocess.DEVNULL)
        until(self.client.ping, retry_on=redis.RedisError)

    def close(self):
        self.process.kill()
        self.process.wait()
