"""The JSON of publishing and quoting."""

import datetime as dt
import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from cartera import InputError
from cartera.core.schema import Input, Notice, Schema
from cartera.pricing.tariff.document import Tariff
from cartera.pricing.tariff.price import Price

_ZONE = {"column": "zone", "levels": {"rural": 0.85, "town": 1, "city": 1.3}}
EXAMPLE_TARIFF = {"currency": "EUR", "covers": {"liability": {"base": 180, "factors": {"zone": _ZONE}}}}

_ISO_DAY = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")


def _is_written_as_a_day(given: Any) -> Any:
    # Pydantic would take a number as seconds since 1970.
    if not (isinstance(given, str) and _ISO_DAY.fullmatch(given)):
        raise InputError("Give a date as year, month and day, as in 2026-12-31.")
    return given


def _is_printable(text: str) -> str:
    if not text.isprintable():
        raise InputError("The text holds a control character. Remove it.")
    return text


def _fits_an_address(name: str) -> str:
    if "/" in name or name != name.strip() or not name.strip("."):
        raise InputError(
            "The name becomes part of an address: use no slash, no space at its ends, and more than dots."
        )
    return name


Day = Annotated[dt.date, BeforeValidator(_is_written_as_a_day)]
Label = Annotated[str, Field(min_length=1, max_length=255), AfterValidator(_is_printable)]
VersionNumber = Annotated[int, Field(ge=1, le=10**9)]


class Publication(Input):
    """The next version of a tariff."""

    name: Annotated[
        str,
        Field(min_length=1, max_length=100),
        AfterValidator(_is_printable),
        AfterValidator(_fits_an_address),
    ]
    """The tariff's name, without a slash. A new name starts at version 1."""
    tariff: Tariff
    """The document. The models and scales that it names are copied into the version."""
    effective_from: Day | None = None
    """The first date on which it is in force. Default: today, in UTC."""
    note: str | None = Field(default=None, max_length=10_000)
    """What has changed, and why."""


class VersionSummary(Schema):
    """One version of a tariff. It never changes."""

    name: str
    """The tariff's name."""
    version: int
    """Its number, from 1."""
    effective_from: dt.date
    """The first date on which it is in force."""
    note: str | None
    """As it was published."""
    created_at: dt.datetime
    """When it was published, in UTC."""
    created_by: str | None
    """The name of the key that published it. Null if no key existed."""


class CopiedJob(Schema):
    """A model or a scale as it was when the tariff was published."""

    job_id: str
    """The job that computed it, which may since have been deleted."""
    calculation: str
    """`<domain>/<name>`."""
    version: str
    """The version of Cartera that computed it."""
    result: dict[str, Any]
    """The job's whole result."""


class TariffVersion(VersionSummary):
    """A version with all that its prices rest on."""

    tariff: dict[str, Any]
    """The document as it was published. Publish it again to roll back."""
    risk_schema: dict[str, Any]
    """The JSON Schema of the risk that a quote needs."""
    sources: list[CopiedJob]
    """The jobs that the document names."""
    warnings: list[Notice] = Field(default_factory=list)
    """In the answer to a publication: what to know of that request."""


class TariffHistory(Schema):
    """A tariff and its versions."""

    name: str
    """The tariff's name."""
    in_force: int | None
    """The version in force today, in UTC. Null if all start later."""
    latest: int
    """The version published last."""
    versions: list[VersionSummary]
    """From the first."""


class QuoteRequest(Input):
    """One risk to price."""

    risk: dict[str, Any]
    """Values by column, as the version's `risk_schema` describes them. Others are kept and ignored."""
    date: Day | None = None
    """The date whose tariff applies. Default: today, in UTC."""
    version: VersionNumber | None = None
    """Use this version, whichever is in force on the date."""
    reference: Label | None = None
    """Your own label, such as a proposal's number, by which to find the quote again."""


class QuoteLabels(Schema):
    id: str
    """Use it in `GET /v1/quotes/{id}`."""
    tariff: str
    """The tariff's name."""
    version: int
    """The version that priced the risk."""
    date: dt.date
    """The date asked for."""
    reference: str | None
    """As it was given."""
    risk: dict[str, Any]
    """As it was given."""
    created_at: dt.datetime
    """When it was priced, in UTC."""
    created_by: str | None
    """The name of the key that asked for it. Null if no key existed."""
    cartera_version: str
    """The version of Cartera that priced it."""


class Quote(Price, QuoteLabels):
    """A stored price, and how it came about."""
