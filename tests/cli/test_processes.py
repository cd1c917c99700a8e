import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import psycopg
import pytest

from tacline import Client, UnreachableError
from tests.support.files import MACQUARIE
from tests.support.servers import eventually, free_port
from tests.support.service import Deployment, QuickDeployment

POINTS = {"kind": "reference_points", "operating_model": {"preset": "macquarie-example"}}


def gone(processes):
    return not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in processes)


@pytest.mark.long
def test_serve_keeps_its_data_and_leaves_no_process_behind(tmp_path):
    with QuickDeployment(tmp_path) as running:
        server = running.serve()
        dataset = running.api.upload(MACQUARIE)
        second = running.command("serve", "--port", free_port())
        assert (second.returncode, "Another" in second.stderr) == (1, True)
        assert "Cannot listen" in running.command("serve", "--port", running.port).stderr

        for end, code in (("terminate", 0), ("kill", -9)):
            children = psutil.Process(server.pid).children(recursive=True)
            assert len(children) >= 2
            getattr(server, end)()
            assert server.wait(30) == code
            eventually(lambda: gone(children), ignore=psutil.NoSuchProcess)  # noqa: B023
            server = running.serve()
            estimator = {"natural_mortality": 0.13}
            running.api.run(kind="estimate", dataset=dataset["id"], estimator=estimator)


def test_missing_settings_and_an_unmigrated_database_are_explained(tmp_path):
    running = QuickDeployment(tmp_path)
    assert "Set TACLINE_DATABASE_URL" in running.command("api").stderr
    urls = {"database_url": f"sqlite:///{tmp_path}/new", "broker_url": "memory://"}
    assert "tacline migrate" in running.command("worker", **urls).stderr


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("My%20Data", marks=pytest.mark.long),
        pytest.param("what?", marks=pytest.mark.long),
        "a;b #c@d+e é",
    ],
)
def test_any_name_of_a_folder_holds_all_of_the_data(name, tmp_path):
    with QuickDeployment(tmp_path) as running:
        running.serve("--data", name)
        assert running.api.run(**POINTS)["msy"] > 0
    assert {path.name for path in tmp_path.iterdir()} == {name, "log.txt"}
    assert {"tacline.sqlite", "broker.sqlite"} <= {
        path.name for path in (tmp_path / name).iterdir()
    }


def test_migrate_explains_a_database_that_it_cannot_use(postgres, tmp_path):
    with psycopg.connect(postgres.url(), autocommit=True) as connection:
        connection.execute("CREATE DATABASE plain ENCODING 'SQL_ASCII' TEMPLATE template0")
        connection.execute("CREATE ROLE visitor LOGIN")
    without_rights = postgres.new_database().replace("tacline@", "visitor@")
    for url, words in ((postgres.url("plain"), "SQL_ASCII"), (without_rights, "CREATE and USAGE")):
        done = QuickDeployment(tmp_path).command("migrate", database_url=url)
        [line] = done.stderr.splitlines()
        assert (done.returncode, words in line) == (1, True)


def test_the_health_check_does_not_load_the_science(tmp_path):
    program = [sys.executable, "-X", "importtime", "-m", "tacline"]
    done = Deployment(tmp_path, program).command("health", "worker", database_url="sqlite://")
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "sqlalchemy" in loaded
    assert not loaded & {"numpy", "celery", "alembic", "httpx"}


@pytest.mark.long
def test_a_stopping_api_answers_its_polls_and_a_client_then_keeps_trying(postgres, tmp_path):
    settings = {"database_url": postgres.new_database(), "broker_url": "memory://"}
    with QuickDeployment(tmp_path, **settings) as running, ThreadPoolExecutor() as pool:
        running.prepare()
        first = running.start_api()
        job = running.api.submit(**POINTS)
        poll = pool.submit(running.api.get, f"/v1/jobs/{job}?wait=100")
        time.sleep(1)
        first.terminate()
        assert poll.result().json()["status"] == "queued"
        first.wait()

        # Patience counts from the failure, however long the poll has lasted by then.
        second = running.start_api()
        with Client(running.url, running.key, patience=4) as client:
            waiting = pool.submit(client.wait, job)
            time.sleep(4.5)
            running.kill(second)
            time.sleep(1)
            assert not waiting.done()
            with pytest.raises(UnreachableError):
                waiting.result()
