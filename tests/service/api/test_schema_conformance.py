"""schemathesis against our own OpenAPI document. Set FUZZ_EXAMPLES for a longer run."""

import os
import subprocess
import sys

import pytest

from tests.support.service import QuickDeployment

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
# Its command, but collecting garbage less often: it holds a great many objects.
SCHEMATHESIS = """
import gc
gc.set_threshold(50_000, 20, 100)
from schemathesis.cli import schemathesis
schemathesis()
"""


@pytest.mark.long
def test_no_request_gets_a_server_error_or_a_reply_outside_the_schema(postgres, tmp_path):
    with QuickDeployment(tmp_path, database_url=postgres.new_database()) as running:
        running.serve()
        command = [sys.executable, "-c", SCHEMATHESIS, "run", f"{running.url}/openapi.json"]
        command += ["--checks", CHECKS, "--seed", "1", "--phases", "examples,fuzzing", "--no-color"]
        command += [
            "--max-examples",
            os.environ.get("FUZZ_EXAMPLES", "8"),
            "--suppress-health-check",
            "all",
        ]
        done = subprocess.run(
            command,
            cwd=tmp_path,
            capture_output=True,
            text=True,
            env=os.environ | {"no_proxy": "*"},
        )
    assert done.returncode == 0, done.stdout[-8000:] + done.stderr[-2000:]
    assert "passed" in done.stdout
