"""Every setting of the service. Each is read from the environment as ``CARTERA_<NAME>``."""

import os
from pathlib import Path

from pydantic import Field, PositiveFloat, PositiveInt
from pydantic_settings import BaseSettings, SettingsConfigDict


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="CARTERA_", env_ignore_empty=True, frozen=True)

    home: Path = Path("~/.cartera")
    database_url: str | None = None
    broker_url: str | None = Field(default=None, pattern=r"^(redis|rediss|redis\+socket)://")
    concurrency: PositiveInt = Field(default_factory=lambda: min(_usable_cores(), 8))
    workers: int = Field(default=1, ge=1, le=64)
    job_seconds: PositiveFloat = 3600
    lease_seconds: float = Field(default=15, ge=2)
    max_body_bytes: PositiveInt = 64 * 2**20
    max_upload_bytes: PositiveInt = 2 * 2**30
    max_rows: PositiveInt = 20_000_000
    max_inflated_bytes: PositiveInt = 4 * 2**30

    @property
    def database_location(self) -> str:
        return self.database_url or f"sqlite:///{self.home.expanduser().resolve() / 'cartera.db'}"
