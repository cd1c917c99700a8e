"""The database is the record: jobs outlive the broker and the workers."""

from tacline.service.queue.runner import Runner
from tacline.service.settings import Settings
from tacline.service.store.database import Database
from tests.support.files import MACQUARIE
from tests.support.servers import Redis
from tests.support.service import Deployment, QuickDeployment


def test_jobs_survive_a_dead_broker_lost_messages_and_a_dead_worker(postgres, tmp_path):
    settings = {"database_url": postgres.new_database(), "lease_seconds": 2, "sweep_seconds": 0.3}
    with Redis() as broker, QuickDeployment(tmp_path, broker_url=broker.url, **settings) as running:
        assert Deployment(tmp_path, **settings).command("migrate").returncode == 0
        running.prepare()
        running.start_api()
        api = running.api
        request = {
            "kind": "estimate",
            "dataset": api.upload(MACQUARIE)["id"],
            "estimator": {"natural_mortality": 0.13},
        }
        abandoned, lost, cancelled = (api.submit(**request) for _ in range(3))
        assert "No worker" in api.get("/readyz").json()["detail"]
        assert api.ok("GET", f"/v1/jobs/{lost}?wait=0.2")["status"] == "queued"
        assert api.get(f"/v1/jobs/{lost}/result").status_code == 409
        assert api.ok("POST", f"/v1/jobs/{cancelled}/cancel")["status"] == "cancelled"

        # This claim stands for a worker that took a shard and died.
        database = Database(settings["database_url"])
        assert Runner(database, Settings(**settings)).claim()[0].job_id == abandoned
        database.close()
        broker.stop()
        unsent = api.submit(**request)
        assert "broker" in api.get("/readyz").json()["detail"]
        broker.start()

        running.start("worker", "--processes", 1)
        running.start("scheduler")
        rates = [api.result(job)["harvest_rate"] for job in (abandoned, lost, unsent)]
        assert rates[0] == rates[1] == rates[2]
        assert api.ended(cancelled)["status"] == "cancelled"
        assert api.post(f"/v1/jobs/{lost}/cancel").status_code == 409
        assert running.command("health", "worker").returncode == 0
