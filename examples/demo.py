"""Start the embedded service, get advice from it over HTTP, and stop it."""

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
