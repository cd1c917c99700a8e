import gc
import os
import shutil

# Test processes share the cores, so BLAS threads would only fight.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

from tacline.service.store.database import Database
from tacline.service.store.schema import migrate
from tests.support.browser import chromium
from tests.support.files import MACQUARIE
from tests.support.servers import Postgres, Redis
from tests.support.service import QuickDeployment


def pytest_configure():
    """The libraries and the tests are a great many objects, which are slow to search for garbage."""
    gc.set_threshold(50_000, 20, 100)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def browser():
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("chromium and chromedriver are not on PATH")
    with chromium(program, driver) as opened:
        yield opened


@pytest.fixture(scope="session")
def postgres():
    with Postgres("--fsync=off") as server:
        yield server


@pytest.fixture(scope="session")
def production(postgres, tmp_path_factory):
    """PostgreSQL, Redis, and the API, a worker and the scheduler as separate processes."""
    folder, url = tmp_path_factory.mktemp("production"), postgres.new_database()
    with (
        Redis() as broker,
        QuickDeployment(folder, database_url=url, broker_url=broker.url) as running,
    ):
        running.production()
        yield running


@pytest.fixture(scope="session")
def embedded(tmp_path_factory):
    with QuickDeployment(tmp_path_factory.mktemp("embedded")) as running:
        running.serve()
        yield running


@pytest.fixture
def api(production):
    return production.api


@pytest.fixture(params=["embedded", "production"])
def each_api(request):
    return request.getfixturevalue(request.param).api


@pytest.fixture(scope="session")
def macquarie(production):
    return production.api.upload(MACQUARIE, "macquarie")["id"]


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request, tmp_path):
    """A migrated database with no process attached."""
    if request.param == "sqlite":
        opened = Database(f"sqlite:///{tmp_path}/test.sqlite")
    else:
        opened = Database(request.getfixturevalue("postgres").new_database())
    migrate(opened)
    yield opened
    opened.close()
