"""The commands and code in the manual run as written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tacline.service.client import DEFAULT_URL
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
    [python] = blocks("docs/clients.md", "python")
    assert (status, tac) == (
        "succeeded",
        run([sys.executable, "-c", python], MACQUARIE, embedded).strip(),
    )


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for target in re.findall(r"\]\(([^)#:]+)[^)]*\)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)
