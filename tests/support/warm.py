"""Runs commands as forks of a process that has done the imports, which take seconds each time.

A fork is a real process with its own environment, folder and signals. It cannot show what a command
imports, or find a package that was not there before, so tests of those start a new interpreter.
"""

import atexit
import gc
import json
import os
import runpy
import signal
import subprocess
import sys
import threading
import time
from functools import cache
from importlib import import_module
from pathlib import Path

_IMPORTS = (
    "tacline.cli.main",
    "tacline.cli.processes",
    "tacline.cli.keys",
    "tacline.cli.local",
    "tacline.service.api.app",
    "uvicorn",
)
_asking = threading.Lock()


@cache
def _parent():
    """It ends when its input does."""
    command = [sys.executable, "-P", Path(__file__).resolve()]
    parent = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    atexit.register(parent.communicate)
    return parent


def _ask(**request):
    with _asking:
        print(json.dumps(request, default=str), file=_parent().stdin, flush=True)
        return json.loads(_parent().stdout.readline())


class Fork:
    """`tacline` in a session of its own, with as much of `Popen` as the tests use."""

    def __init__(self, arguments, env, cwd, stdout, stderr):
        """The output is added to the files at `stdout` and `stderr`."""
        self.args, self.returncode = arguments, None
        self.pid = _ask(arguments=arguments, env=env, cwd=cwd, outputs=[stdout, stderr])

    def poll(self):
        if self.returncode is None:
            self.returncode = _ask(poll=self.pid)
        return self.returncode

    def wait(self, timeout=float("inf")):
        deadline = time.monotonic() + timeout
        while self.poll() is None:
            if time.monotonic() > deadline:
                raise subprocess.TimeoutExpired(self.args, timeout)
            time.sleep(0.01)
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _become(arguments, env, cwd, outputs):
    os.setsid()
    for number, path in enumerate([os.devnull, *outputs]):
        with Path(path).open("a" if number else "r") as file:
            os.dup2(file.fileno(), number)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.argv[1:] = arguments
    runpy.run_module("tacline", run_name="__main__", alter_sys=True)


def _answer():
    gc.disable()
    for name in _IMPORTS:
        import_module(name)
    gc.freeze()
    gc.enable()
    for request in map(json.loads, sys.stdin):
        if "poll" in request:
            ended, status = os.waitpid(request["poll"], os.WNOHANG)
            reply = os.waitstatus_to_exitcode(status) if ended else None
        elif not (reply := os.fork()):
            _become(**request)
            return
        print(json.dumps(reply), flush=True)


if __name__ == "__main__":
    _answer()
