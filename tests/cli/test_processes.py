import psutil

from tests.support.files import MACQUARIE
from tests.support.servers import eventually, free_port
from tests.support.service import Deployment


def gone(processes):
    return not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in processes)


def test_serve_keeps_its_data_and_leaves_no_process_behind(tmp_path):
    with Deployment(tmp_path) as running:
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
    running = Deployment(tmp_path)
    assert "Set TACLINE_DATABASE_URL" in running.command("api").stderr
    urls = {"database_url": f"sqlite:///{tmp_path}/new", "broker_url": "memory://"}
    assert "tacline migrate" in running.command("worker", **urls).stderr
