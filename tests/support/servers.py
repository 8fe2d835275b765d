"""A PostgreSQL and a Redis of the tests' own, on loopback, from whatever binaries the machine has."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import uuid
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

    def close(self):
        self.stop()
        shutil.rmtree(self._folder)

    def new_database(self, name=None):
        name = name or f"test_{uuid.uuid4().hex}"
        self._execute(f"CREATE DATABASE {name}")
        return self._url(name)

    def _url(self, name):
        return f"postgresql://{self.user}@127.0.0.1:{self.port}/{name}"

    def _execute(self, statement):
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(statement)
        return True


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
