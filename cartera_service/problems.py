"""The service's own errors, and the form in which any error is stored and sent (RFC 9457)."""

from pydantic import BaseModel, ConfigDict

from cartera.core.errors import CarteraError, MissingReferenceError


class ServiceError(CarteraError):
    status = 400


class MalformedBodyError(ServiceError):
    status, code, title = 400, "malformed_body", "The body cannot be read"


class UnauthorizedError(ServiceError):
    status, code, title = 401, "unauthorized", "A key is needed"


class ForbiddenError(ServiceError):
    status, code, title = 403, "forbidden", "Not allowed"


class NotFoundError(ServiceError):
    status, code, title = 404, "not_found", "Not found"


class ConflictError(ServiceError):
    status, code, title = 409, "conflict", "Not possible in the present state"


class BodyTooLargeError(ServiceError):
    status, code, title = 413, "body_too_large", "The body is too large"


class MediaTypeError(ServiceError):
    status, code, title = 415, "unsupported_media_type", "The body is not declared as JSON"


class KeyReusedError(ServiceError):
    status, code, title = 422, "idempotency_key_reused", "The key belongs to another request"


class TimeLimitError(ServiceError):
    status, code, title = 422, "time_limit", "The job ran past its time limit"


class MemoryLimitError(ServiceError):
    status, code, title = 422, "memory_limit", "The job ran past its memory limit"


class TooManyError(ServiceError):
    status, code, title = 429, "too_many_requests", "Past a limit of this key"


class WorkerLostError(ServiceError):
    status, code, title = 500, "worker_lost", "The job keeps killing its worker"


class InternalError(ServiceError):
    status, code, title = 500, "internal_error", "A fault in Cartera"


class UnavailableError(ServiceError):
    status, code, title = 503, "unavailable", "The service cannot take this now"


class NoRoomError(UnavailableError):
    code, title = "no_room", "The server's disk is full"


class FieldProblem(BaseModel):
    """One thing that is wrong."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    pointer: str
    """The field, as a JSON Pointer into the request, or `/name` for a parameter. Empty: the whole request."""
    detail: str
    """The cause and the remedy."""


class Problem(BaseModel):
    """Why a request or a job failed."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    type: str
    """A stable name for the kind of problem: `urn:cartera:<code>`."""
    title: str
    """The kind of problem, in words."""
    status: int
    """The HTTP status. 422 means that the input was the cause."""
    detail: str
    """All of `errors` as one text."""
    errors: list[FieldProblem]
    """The first few faults."""
    job_id: str | None = None
    """The failed job, if the request got as far as one."""

    @classmethod
    def of(cls, error: CarteraError, job_id: str | None = None) -> "Problem":
        return cls(
            type=f"urn:cartera:{error.code}",
            title=error.title,
            status=404 if isinstance(error, MissingReferenceError) else getattr(error, "status", 422),
            detail=str(error),
            errors=[FieldProblem(pointer=fault.pointer, detail=fault.detail) for fault in error.errors],
            job_id=job_id,
        )
