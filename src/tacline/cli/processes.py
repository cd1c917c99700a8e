"""The commands that run the service."""

import logging
import signal
import socket
import threading
from ipaddress import ip_address
from typing import Annotated

import typer

from tacline.cli.common import (
    DEFAULT_DATA,
    REFUSED,
    DataFolder,
    Processes,
    cores,
    load_settings,
    opened,
    stop,
)
from tacline.cli.embedded import embedded_backend, exit_with_parent
from tacline.cli.health import health as health
from tacline.cli.store import migrate as migrate
from tacline.service.logs import configure_logging
from tacline.service.queue.broker import Doorbell
from tacline.service.queue.broker_tls import distrust, tls_options, url_fault
from tacline.service.settings import Settings
from tacline.service.store import schema
from tacline.worker.app import run_worker
from tacline.worker.scheduler import run_scheduler

commands = typer.Typer()

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=1, max=65535)]


@commands.command()
def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    data: DataFolder = DEFAULT_DATA,
    processes: Processes = None,
) -> None:
    """Run the API, a worker and the scheduler together, with nothing else to install."""
    configure_logging()
    listener, folder = _listen(host, port), data.resolve()
    settings = load_settings().embedded_in(folder)
    _check_broker(settings, trusted=True)
    with embedded_backend(settings, folder, processes or cores()):
        _run_api(settings, listener, may_be_open=ip_address(listener.getsockname()[0]).is_loopback)


@commands.command()
def api(host: Host = "127.0.0.1", port: Port = 8000) -> None:
    """Run the HTTP API alone. It always needs keys."""
    _run_api(_production_settings(), _listen(host, port))


@commands.command()
def worker(
    processes: Processes = None,
    quick_only: Annotated[
        bool, typer.Option("--quick-only", help="Take only advice and other short jobs.")
    ] = False,
    embedded: Annotated[bool, typer.Option(hidden=True)] = False,
) -> None:
    """Run a Celery worker."""
    if embedded:
        exit_with_parent()
    run_worker(_production_settings(trusted=True), processes or cores(), quick_only=quick_only)


@commands.command()
def scheduler() -> None:
    """Run the scheduler, which also recovers work from lost workers and messages."""
    settings, stopping = _production_settings(), threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    run_scheduler(settings, stopping)


def _production_settings(*, trusted: bool = False) -> Settings:
    configure_logging()
    settings = load_settings("database_url", "broker_url")
    _check_broker(settings, trusted=trusted)
    with opened(settings) as database, database.read() as session:
        schema.require_current(session)
    return settings


def _check_broker(settings: Settings, *, trusted: bool) -> None:
    """A worker waits for a broker that is down, but no wait will mend its certificate."""
    if fault := url_fault(settings.broker_url):
        stop(f"TACLINE_BROKER_URL: {fault}", REFUSED)
    if (
        trusted
        and tls_options(settings.broker_url)
        and (why := distrust(Doorbell(settings).failure()))
    ):
        stop(why)


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        stop(f"Cannot listen on {host} port {port}: {error.strerror}")
    # Accepted sockets inherit this. Without it each reply waits 40 ms for a delayed ack.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _run_api(settings: Settings, listener: socket.socket, *, may_be_open: bool = False) -> None:
    # Imported here, as they would add a second to the start of every other command.
    import uvicorn

    from tacline.service.api.app import create_app

    host, port = listener.getsockname()[:2]
    logging.getLogger(__name__).info(
        "Tacline is at http://%s:%d", f"[{host}]" if ":" in host else host, port
    )
    app = create_app(settings, may_be_open=may_be_open)

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            app.state.resources.watcher.release()  # or long polls would be cut off
            await super().shutdown(sockets)

    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        timeout_graceful_shutdown=3,
        timeout_keep_alive=75,  # its own 5 s can close a connection just as a client reuses it
    )
    # Uvicorn raises the signal again once it has stopped, which must not skip our clean-up.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    Server(config).run([listener])
