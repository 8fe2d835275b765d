"""Put access control on an app."""

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware

from cartera_service.app.access import sign_in
from cartera_service.app.access.guard import Guard
from cartera_service.settings import Settings


def control_access(app: FastAPI, settings: Settings) -> None:
    app.include_router(sign_in.router)
    app.add_middleware(Guard, settings=settings)
    if settings.cors_origins:
        # Outside the guard, since a preflight carries no key. Cookies never work from another origin.
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "POST", "DELETE"],
            allow_headers=["Authorization", "Content-Type", "Idempotency-Key", "Prefer", "X-Request-ID"],
            expose_headers=[
                "Location",
                "Retry-After",
                "Preference-Applied",
                "Content-Disposition",
                "X-Request-ID",
            ],
        )
