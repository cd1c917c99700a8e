"""Children that are spawned, as on macOS, know only what they import."""

import json

import psutil
import pytest

from tests.support.servers import Redis
from tests.support.service import Deployment

MSE = {
    "kind": "mse",
    "operating_model": {"preset": "macquarie-example"},
    "procedures": {"MP1": {"preset": "macquarie-mp1"}},
    "replicates": 5,
}


@pytest.mark.long
@pytest.mark.parametrize("mode", ["embedded", "production"])
def test_a_spawned_child_beats_logs_and_gives_a_forked_ones_result(mode, api, postgres, tmp_path):
    with Redis() as broker:
        urls = {"database_url": postgres.new_database(), "broker_url": broker.url}
        with Deployment(
            tmp_path, start_method="spawn", **urls if mode == "production" else {}
        ) as running:
            running.production(processes=1) if mode == "production" else running.serve()
            assert running.api.run(**MSE)["results"] == api.run(**MSE)["results"]
            ran = next(line for line in running.log.open() if "Ran a shard" in line)
            assert "spawn_main" in " ".join(psutil.Process(json.loads(ran)["process"]).cmdline())
