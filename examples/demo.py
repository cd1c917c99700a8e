"""Start the embedded service, get advice and a short MSE from it over HTTP, and stop it."""

import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from tacline.cli.output import progress_bar, show_result
from tacline.service.client import Client, UnreachableError

EXAMPLE = Path(__file__).parent / "macquarie"


@contextmanager
def service() -> Iterator[Client]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with TemporaryDirectory() as folder, Path(folder, "log").open("w") as log:
        command = [sys.executable, "-m", "tacline", "serve", f"--port={port}", f"--data={folder}"]
        server = subprocess.Popen(command, stdout=log, stderr=log)
        try:
            with Client(f"http://127.0.0.1:{port}", patience=60) as client:
                yield client
        except UnreachableError:
            sys.exit(Path(log.name).read_text())
        finally:
            server.terminate()
            server.wait()


def run(client: Client, **request: object) -> None:
    job = client.submit(request)
    with progress_bar(job.kind) as progress:
        client.wait(job.id, progress=progress)
    show_result(client.result(job.id))


with service() as client:
    print("Macquarie Island toothfish: real catches and releases, SIMULATED recaptures.")
    dataset = client.upload("macquarie", {path.stem: path for path in EXAMPLE.glob("*.csv")})
    run(
        client,
        kind="advice",
        dataset=dataset.id,
        procedure={"preset": "macquarie-mp2"},
        tac_year=2018,
        current_tac=450,
    )
    print("\nA procedure tested on a simulated stock.")
    run(
        client,
        kind="mse",
        operating_model={"preset": "macquarie-example"},
        procedures={"MP1": {"preset": "macquarie-mp1"}},
        scenarios=["low_recruitment", "reporting_halved"],
        replicates=500,
    )
