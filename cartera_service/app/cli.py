"""The `cartera` command. Each subcommand imports what it needs, so that `--help` answers at once."""

import gc
import json
import os
import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

import cartera
from cartera.core.errors import CarteraError, InputError
from cartera_service.app import upkeep
from cartera_service.app.key_commands import keys_cli, prepare_keys
from cartera_service.app.monitoring.sharing import shared_counts
from cartera_service.app.opening import migrated_database, read_settings
from cartera_service.logs import start_logging
from cartera_service.workers.compute_process import ONE_THREAD

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
cli.add_typer(keys_cli, name="keys")

Concurrency = Annotated[
    int | None, typer.Option(min=1, help="Heavy jobs at a time. Default: CARTERA_CONCURRENCY, or one a core.")
]


def _print_version(asked: bool) -> None:
    if asked:
        print(cartera.__version__)
        raise typer.Exit


@cli.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Insurance pricing and risk. Settings are environment variables that start with CARTERA_."""


@cli.command()
def serve(
    host: Annotated[
        str, typer.Option(help="The address to listen on. Beyond loopback, a key must exist.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")] = 8000,
    concurrency: Concurrency = None,
    workers: Annotated[
        int | None, typer.Option(min=1, max=64, help="API processes. Default: CARTERA_WORKERS, or 1.")
    ] = None,
) -> None:
    """Migrate the database and serve the API. Without CARTERA_BROKER_URL it runs the heavy jobs too."""
    gc.disable()  # Imports make no garbage. The server turns it on again once it has started.
    settings = read_settings(concurrency=concurrency, workers=workers)
    with closing(migrated_database(settings)) as database:
        prepare_keys(database, settings, host)
    import uvicorn

    from cartera_service.workers.warm_up import compile_before_start

    start_logging()
    compile_before_start(settings)
    if settings.workers > 1:
        gc.enable()  # This process only supervises.
    with shared_counts(settings.workers):
        uvicorn.run(
            "cartera_service.app.server:create_app",
            factory=True,
            host=host,
            port=port,
            workers=settings.workers,
            lifespan="on",
            log_config=None,
            access_log=False,
            ws="none",  # There is no such route, and uvicorn would log the address of each attempt.
            timeout_keep_alive=settings.keep_alive_seconds,
            timeout_graceful_shutdown=20,
            timeout_worker_healthcheck=60,  # A process that is reading a large upload may be slow to answer.
        )


@cli.command()
def worker(concurrency: Concurrency = None) -> None:
    """Run heavy jobs from the Celery queue. Needs the API's CARTERA_BROKER_URL and CARTERA_DATABASE_URL."""
    settings = read_settings(concurrency=concurrency)
    if settings.broker_url is None:
        raise InputError(
            "A worker needs Redis, as in redis://host:6379/0. Without it, `cartera serve` runs the jobs.",
            field="CARTERA_BROKER_URL",
        )
    migrated_database(settings).close()
    from cartera_service.workers.celery_worker import run_worker
    from cartera_service.workers.warm_up import compile_before_start

    start_logging()
    compile_before_start(settings)
    raise typer.Exit(run_worker(settings, settings.broker_url))


@cli.command()
def migrate() -> None:
    """Create the database's tables, or upgrade them to this version."""
    migrated_database(read_settings()).close()
    print("The database is up to date.")


@cli.command("compile")
def compile_loops() -> None:
    """Compile the numerical loops now. Otherwise the first `serve` or `worker` does so as it starts."""
    from cartera_service.workers.warm_up import compile_kernels

    raise typer.Exit(0 if compile_kernels(read_settings()) else 1)


for command in (upkeep.backup, upkeep.restore, upkeep.prune):
    cli.command()(command)


@cli.command()
def run(
    name: Annotated[str, typer.Argument(help="The calculation, as in frequency/fit.")],
    request: Annotated[
        Path,
        typer.Argument(
            exists=True, dir_okay=False, allow_dash=True, help="A JSON file, or - for standard input."
        ),
    ],
) -> None:
    """Run one calculation without a server, and print the job as JSON.

    In the request, {"dataset": "policies.csv"} reads a file, and {"job": "fit.json"} an earlier output.
    """
    from cartera_service.app.local_run import run_request

    job = run_request(name, request)
    print(json.dumps(job, indent=2))
    for warning in job["warnings"]:
        print(f"Warning: {warning['message']}", file=sys.stderr)


@cli.command()
def calculations(
    name: Annotated[
        str | None, typer.Argument(help="Print this calculation's example request instead.")
    ] = None,
) -> None:
    """List the calculations."""
    from cartera import catalogue

    if name is not None:
        print(json.dumps(catalogue.find(name).example, indent=2))
        return
    for entry in cartera.calculations():
        print(f"{entry.name:<34} {entry.summary}")


def main() -> None:
    os.environ.update(ONE_THREAD)  # Before NumPy loads, so that every process gives the same digits.
    try:
        cli()
    except CarteraError as error:
        sys.exit("\n".join(f"Error: {fault}" for fault in error.errors))
