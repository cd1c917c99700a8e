"""Start the embedded service, get advice and a short MSE from it over HTTP, and stop it."""

import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

EXAMPLE = Path(__file__).parent / "macquarie"
console = Console(markup=False, highlight=False)


@contextmanager
def service() -> Iterator[httpx.Client]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with TemporaryDirectory() as folder, Path(folder, "log").open("w+") as log:
        command = [sys.executable, "-m", "tacline", "serve", f"--port={port}", f"--data={folder}"]
        server = subprocess.Popen(command, stdout=log, stderr=log)
        try:
            client = httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=90, trust_env=False)
            while server.poll() is None:
                with suppress(httpx.TransportError):
                    client.get("/healthz")
                    break
                time.sleep(0.1)
            else:
                sys.exit(Path(log.name).read_text())
            yield client
        finally:
            server.terminate()
            server.wait()


with service() as api:
    console.print("Macquarie Island toothfish: real catches and releases, SIMULATED recaptures.")
    files = {path.stem: path.read_bytes() for path in EXAMPLE.glob("*.csv")}
    dataset = api.post("/v1/datasets", data={"name": "macquarie"}, files=files).json()
    request = {
        "kind": "advice",
        "dataset": dataset["id"],
        "procedure": {"preset": "macquarie-mp2"},
        "tac_year": 2018,
        "current_tac": 450,
    }
    job = api.post("/v1/jobs", json=request).raise_for_status().headers["Location"]
    api.get(job, params={"wait": 60})
    advice = api.get(f"{job}/result").raise_for_status().json()

    table = Table("Step", "Working", "Value", show_lines=True)
    for step in advice["steps"]:
        table.add_row(step["description"], step["working"], f"{step['value']:.5g}")
    console.print(table)
    console.print(f"TAC for 2018: {advice['tac']:.1f} t", style="bold")

    request = {
        "kind": "mse",
        "operating_model": {"preset": "macquarie-example"},
        "procedures": {"MP1": {"preset": "macquarie-mp1"}},
        "scenarios": ["low_recruitment", "reporting_halved"],
        "replicates": 500,
    }
    job = api.post("/v1/jobs", json=request).raise_for_status().headers["Location"]
    with Progress(console=console) as progress:
        bar = progress.add_task("Testing a procedure on a simulated stock", total=1)
        while (state := api.get(job, params={"wait": 0.2}).json())["finished_at"] is None:
            progress.update(bar, completed=state["progress"])
        progress.update(bar, completed=1)
    table = Table("Scenario", "Median final depletion", "Median TAC (t)", "Median AAV")
    for found in api.get(f"{job}/result").raise_for_status().json()["results"]:
        depletion, tac, aav = (
            found["statistics"][name]["median"] for name in ("depletion_final", "mean_tac", "aav")
        )
        table.add_row(found["scenario"], f"{depletion:.2f}", f"{tac:.0f}", f"{aav:.1%}")
    console.print(table)
