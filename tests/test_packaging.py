"""The ways in which Tacline is installed and deployed."""

import re
import subprocess
import sys
import sysconfig

import pytest
import yaml
from typer.main import get_command

from tacline.cli.main import app
from tests.support.files import MACQUARIE, ROOT
from tests.support.service import Deployment, environment


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, env=environment())
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.long
def test_a_built_wheel_gives_advice_outside_the_checkout(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT)
    run(sys.executable, "-m", "venv", tmp_path / "env")
    run(tmp_path / "env/bin/pip", "install", "--no-deps", "--no-index", *tmp_path.glob("*.whl"))
    # Lend it the dependencies. A path added this way does not bring the editable checkout along.
    [packages] = tmp_path.glob("env/lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    where = run(tmp_path / "env/bin/python", "-c", "import tacline; print(tacline.__file__)")
    assert where.startswith(str(packages))

    with Deployment(tmp_path, [tmp_path / "env/bin/tacline"]) as running:
        running.serve()
        advice = running.api.run(
            kind="advice",
            dataset=running.api.upload(MACQUARIE)["id"],
            procedure={"preset": "macquarie-mp1"},
            tac_year=2018,
            current_tac=450,
        )
    assert 360 <= advice["tac"] <= 540


@pytest.fixture
def compose():
    return yaml.safe_load((ROOT / "docker-compose.yml").read_text())


def test_compose_runs_commands_that_exist_with_health_checks(compose):
    commands = get_command(app).commands
    for name, service in compose["services"].items():
        assert "healthcheck" in service or name == "migrate"
        assert set(service.get("depends_on", ())) <= set(compose["services"]) - {name}
        assert {v.split(":")[0] for v in service.get("volumes", ())} <= set(compose["volumes"])
        if "build" in service:
            command, *arguments = service["command"]
            commands[command].make_context(command, arguments)


def test_compose_has_no_default_secret_and_the_image_is_not_root():
    uses = re.findall(r"\$\{\w*PASSWORD(..)", (ROOT / "docker-compose.yml").read_text())
    assert set(uses) == {":?"}
    assert re.search(r"^USER [1-9]", (ROOT / "Dockerfile").read_text(), re.MULTILINE)
