"""Start the embedded service, go from files to a fit, a tuned procedure and advice, and stop it."""

import socket
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from tacline import Client, UnreachableError
from tacline.cli.output import progress_bar, show_result
from tacline.service.results.tune import Tuning

EXAMPLES = Path(__file__).parent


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


def run(client: Client, file: str, **fields: object) -> str:
    """A request of the walk-through, with some fields replaced."""
    job = client.submit(tomllib.loads((EXAMPLES / "walkthrough" / file).read_text()) | fields)
    with progress_bar(job.kind) as progress:
        client.wait(job.id, progress=progress)
    show_result(client.result(job.id))
    return job.id


with service() as client:
    print("Macquarie Island toothfish: real catches and releases, SIMULATED recaptures.")
    files = {path.stem: path for path in (EXAMPLES / "macquarie").glob("*.csv")}
    dataset = client.upload("macquarie", files).id

    print("\n1. A model fitted to them, with draws from its posterior.")
    model = {"job": run(client, "fit.toml", dataset=dataset, draws=200, chains=16)}

    print("\n2. A procedure tuned on that model.")
    tuned = client.result(run(client, "tune.toml", operating_model=model), Tuning).procedure
    procedure = tuned.model_dump(mode="json")

    print("\n3. The procedure under scenarios that it was not tuned for.")
    test = run(client, "mse.toml", operating_model=model, procedures={"tuned": procedure})

    print("\n4. Its advice.")
    run(client, "advice.toml", dataset=dataset, procedure=procedure, reference_job=test)
