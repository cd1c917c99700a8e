"""The commands and code in the manual run as written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tacline.service.client.typed import DEFAULT_URL
from tests.support.files import MACQUARIE, ROOT
from tests.support.service import environment


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def run(command, folder, running):
    path = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "no_proxy": "*",
    }
    command[-1] = command[-1].replace(DEFAULT_URL, running.url)
    done = subprocess.run(
        command, cwd=folder, env=environment(url=running.url) | path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_readmes_curl_and_the_python_client_agree(embedded):
    [curl] = (block for block in blocks("README.md", "sh") if "curl" in block)
    status, tac = run(["bash", "-euc", curl], MACQUARIE, embedded).split()
    scripts = blocks("docs/clients.md", "python")
    [remote] = (block for block in scripts if "Client()" in block)
    printed = run([sys.executable, "-c", f"{scripts[0]}\n{remote}"], MACQUARIE, embedded).split(
        "\n"
    )
    assert (status, tac, tac) == ("succeeded", printed[0], printed[-2])


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for target in re.findall(r"\]\(([^)#:]+)[^)]*\)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)


def test_the_r_script_gives_the_services_advice(production):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    if subprocess.run(["Rscript", "-e", "library(httr)"], capture_output=True).returncode:
        pytest.skip("R's package httr is not installed")
    settings = environment(url=production.url, api_key=production.key) | {"no_proxy": "*"}
    command = ["Rscript", ROOT / "examples/r/advice.R", MACQUARIE]
    done = subprocess.run(command, env=settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    [job] = production.api.ok("GET", "/v1/jobs?kind=advice&limit=1")["items"]
    assert done.stdout.endswith(f"TAC: {job['summary']['tac']:.6f} t\n")
    assert re.search(r"year +harvest_rate +harvest_rate_se\n\d+ +2012 ", done.stdout)
