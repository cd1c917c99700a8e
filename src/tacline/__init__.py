"""Catch advice from tested management procedures.

`run` does a job in this process, and `Client` talks to a service. Each name loads on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from tacline import moves

_HOMES = {
    "Client": "service.client",
    "Found": "worker.local",
    "JobError": "service.connection",
    "RefusedError": "service.connection",
    "TaclineError": "service.given_data",
    "UnreachableError": "service.connection",
    "run": "worker.local",
}
__all__ = ["Client", "Found", "JobError", "RefusedError", "TaclineError", "UnreachableError", "run"]

if TYPE_CHECKING:
    from tacline.service.client.connection import JobError, RefusedError, UnreachableError
    from tacline.service.client.given_data import TaclineError
    from tacline.service.client.typed import Client
    from tacline.worker.local import Found, run

    __version__: str
else:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("tacline")
        if name not in _HOMES:
            raise AttributeError(f"module 'tacline' has no attribute {name!r}")
        return getattr(import_module(f"tacline.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


moves.install()
