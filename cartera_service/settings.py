"""Every setting of the service. Each is read from the environment as ``CARTERA_<NAME>``."""

import dataclasses
import os
import re
from pathlib import Path
from typing import Annotated

from pydantic import Field, PositiveFloat, PositiveInt, SecretStr, field_validator
from pydantic_core import PydanticCustomError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from cartera.core.limits import Limits, set_limits


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="CARTERA_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    home: Path = Path("~/.cartera")
    database_url: str | None = Field(default=None, repr=False)
    broker_url: str | None = Field(default=None, repr=False, pattern=r"^(redis|rediss|redis\+socket)://")
    concurrency: PositiveInt = Field(default_factory=lambda: min(_usable_cores(), 8))
    workers: int = Field(default=1, ge=1, le=64)
    job_seconds: PositiveFloat = 3600
    job_memory_bytes: PositiveInt = 16 * 2**30
    lease_seconds: float = Field(default=15, ge=2)
    database_schema: str | None = None
    pool_size: PositiveInt = 12
    reserved_pool_size: int = Field(default=3, ge=2)
    pool_wait_seconds: PositiveFloat = 5
    lock_seconds: PositiveFloat = 5
    statement_seconds: PositiveFloat = 30
    keep_alive_seconds: PositiveInt = 5
    body_idle_seconds: PositiveFloat = 60
    max_large_requests: PositiveInt = 2
    warm_up: bool = True
    admin_key: SecretStr | None = None
    cors_origins: Annotated[tuple[str, ...], NoDecode] = ()
    max_queued_jobs: PositiveInt = 10_000
    max_requests_per_second: PositiveFloat = 5000
    log_level: str = Field(default="info", pattern="(?i)^(debug|info|warning|error)$")
    max_body_bytes: PositiveInt = 64 * 2**20
    max_upload_bytes: PositiveInt = 2 * 2**30
    max_rows: PositiveInt = Limits.max_rows
    max_inflated_bytes: PositiveInt = Limits.max_inflated_bytes
    max_columns: PositiveInt = Limits.max_columns
    max_nesting: int = Field(default=Limits.max_nesting, ge=1, le=128)  # Deeper could not be sent back.
    max_json_objects: PositiveInt = Limits.max_json_objects
    max_grid_points: PositiveInt = Limits.max_grid_points
    max_scenarios: PositiveInt = Limits.max_scenarios

    @field_validator("admin_key")
    @classmethod
    def _is_hard_to_guess(cls, key: SecretStr | None) -> SecretStr | None:
        if key is not None and not re.fullmatch("[!-~]{20,500}", key.get_secret_value()):
            raise PydanticCustomError(
                "key", "Give 20 or more random characters, as from `openssl rand -hex 24`"
            )
        return key

    @field_validator("database_schema")
    @classmethod
    def _is_a_plain_name(cls, name: str | None) -> str | None:
        if name is not None and not re.fullmatch("(?!pg_)[A-Za-z0-9_-]{1,63}", name):
            raise PydanticCustomError(
                "schema", "Give one name of up to 63 letters, digits, _ and -, which does not start with pg_"
            )
        return name

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _as_origins(cls, given: object) -> object:
        if not isinstance(given, str):
            return given
        origins = [each.lower().removesuffix("/") for each in re.findall(r'[^\s,"]+', given.strip("[]"))]
        if not all(re.fullmatch(r"\*|https?://[^/*]+", each) for each in origins):
            raise PydanticCustomError(
                "origin", "Give origins such as https://app.example.com, with commas between"
            )
        return origins

    def apply_limits(self) -> None:
        """Every process that checks a request calls this as it starts."""
        set_limits(Limits(**{field.name: getattr(self, field.name) for field in dataclasses.fields(Limits)}))

    @property
    def database_location(self) -> str:
        return self.database_url or f"sqlite:///{self.home.expanduser().resolve() / 'cartera.db'}"
