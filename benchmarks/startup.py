"""What each call of a polling script costs, beside importing its two libraries.

python -m benchmarks.startup
"""

import resource
import subprocess
import sys
from statistics import median

from benchmarks.common import print_table, production
from tests.support.files import ROOT
from tests.support.service import environment

REQUEST = str(ROOT / "examples/walkthrough/advice.toml")


def cpu_seconds(arguments: list[str], settings: dict[str, str]) -> float:
    def once() -> float:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([sys.executable, *arguments], env=settings, check=True, capture_output=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    return median(once() for _ in range(3))


def main() -> None:
    with production(1) as running:
        given = running.settings | {"url": running.url, "api_key": running.key}
        job = running.command("submit", REQUEST, **given).stdout.strip()
        running.api.result(job)
        commands = {
            "--version": ["--version"],
            "health worker": ["health", "worker"],
            "submit, with data files": ["submit", REQUEST],
            "wait": ["wait", job],
            "wait --json": ["wait", job, "--json"],
            "fetch --table": ["fetch", job, "--table", "summary"],
            "upload": ["upload", "timed", str(ROOT / "examples/macquarie")],
        }
        calls = {name: ["-c", name] for name in ("import httpx, typer", "import tacline")}
        calls |= {f"tacline {name}": ["-m", "tacline", *rest] for name, rest in commands.items()}
        seconds = {name: cpu_seconds(call, environment(**given)) for name, call in calls.items()}
    base = seconds["import httpx, typer"]
    rows = ([name, f"{each:.2f}", f"{each / base:.1f}"] for name, each in seconds.items())
    print_table(["Call", "CPU seconds", "Over the first"], rows)


if __name__ == "__main__":
    main()
