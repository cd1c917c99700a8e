"""The commands that a script calls often leave the heavy libraries alone."""

import json
import subprocess
import sys

import pytest

from tacline.service.client import connection
from tacline.service.ingest.files import names
from tacline.service.ingest.schema import rows
from tacline.service.store import jobs, liveness, scope
from tests.support.files import ROOT
from tests.support.servers import free_port
from tests.support.service import environment

HEAVY = {"numpy", "scipy", "sqlalchemy", "fastapi", "matplotlib"}


def ran(*arguments, **settings):
    """What it printed, and the modules that it imported."""
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *map(str, arguments)],
        env=environment(**settings),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-1000:]
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "tacline" in loaded
    return done.stdout.strip(), loaded


def test_a_polling_script_imports_nothing_heavy(production):
    settings = production.settings | {"url": production.url, "api_key": production.key}

    def tacline(*arguments):
        printed, loaded = ran("-m", "tacline", *arguments, **settings)
        assert not loaded & HEAVY
        return printed

    job = tacline("submit", ROOT / "examples/walkthrough/advice.toml")
    assert "TAC for 2018" in tacline("wait", job)
    assert json.loads(tacline("wait", job, "--json")) == production.api.result(job)
    tacline("health", "worker")
    tacline("--version")


def test_the_package_and_the_other_remote_commands_import_nothing_heavy():
    assert not ran("-c", "import tacline")[1] & {*HEAVY, "httpx", "pydantic", "importlib.metadata"}
    assert not ran("-c", "import tacline.cli.fishery, tacline.cli.imports")[1] & HEAVY


def test_the_quick_health_check_tells_hosts_apart_and_a_database_that_is_away(production):
    assert liveness.is_alive(production.settings["database_url"], "other", "worker", 1) is False
    assert liveness.is_alive("sqlite://", "other", "worker", 1) is None
    with pytest.raises(liveness.AwayError):
        liveness.is_alive(f"postgresql://a:b@127.0.0.1:{free_port()}/c", "other", "worker", 1)


def test_the_light_copies_of_names_agree_with_the_services():
    assert tuple(rows.TABLES) == names.TABLE_NAMES
    assert (connection.ACTIVE, connection.WHAT_IF) == (jobs.ACTIVE, scope.WHAT_IF)


def test_a_worker_loads_the_job_kinds_without_what_draws_their_reports():
    loaded = ran("-c", "import tacline.worker.child")[1]
    assert "numpy" in loaded
    assert "matplotlib" not in loaded
