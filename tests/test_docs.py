"""The commands and code in the manual run as written, and its site works with no network."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.support.wait import WebDriverWait

from tacline.service.client import DEFAULT_URL
from tests.support.files import MACQUARIE, ROOT
from tests.support.service import environment
from tools import check_site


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


@pytest.mark.long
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


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    shutil.copytree(ROOT / "docs", folder / "docs")
    shutil.copy(ROOT / "zensical.toml", folder)
    subprocess.run([sys.executable, "-m", "zensical", "build", "--strict"], cwd=folder, check=True)
    return folder / "site"


@pytest.mark.parametrize("field", ["steepness", "weight_a"])
@pytest.mark.long
def test_search_finds_a_field_when_the_site_is_opened_as_files(browser, site, field):
    browser.set_window_size(1400, 1000)
    browser.get((site / "guides/tagged-stock.html").as_uri())
    browser.find_element("css selector", ".md-search__button").click()
    wait = WebDriverWait(browser, 30, poll_frequency=0.1)
    wait.until(lambda _: browser.execute_script("return !!document.activeElement.shadowRoot"))
    ActionChains(browser).send_keys(field).perform()
    found = "return [...document.activeElement.shadowRoot.querySelectorAll('a')].join(' ')"
    wanted = f"{site.as_uri()}/reference/operating-models.html?h={field}#"
    wait.until(lambda _: wanted in browser.execute_script(found))
    assert [line for line in browser.get_log("browser") if line["level"] != "INFO"] == []


def test_the_check_of_the_site_names_what_the_builder_lets_pass(tmp_path):
    (tmp_path / "index.html").write_text(
        '<a class="md-nav__link" href="index.html"></a><a href="https://example.org"></a>'
        '<img src="gone.png"><a href="../"></a><script src="https://example.org/a.js"></script>'
    )
    (tmp_path / "stray.html").write_text('<a href="index.html#top"></a>')
    assert list(check_site.faults(tmp_path)) == [
        "index.html links to gone.png, which is not in docs/.",
        "index.html links to ../, which is not in docs/.",
        "index.html loads https://example.org/a.js from another host.",
        "stray.html is not in the nav of zensical.toml.",
    ]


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
