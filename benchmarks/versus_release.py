"""Today's simulations beside those of the last release, in turns and on one core.

`--share 0.2` runs a fifth of the replicates, and `--only loop` the cases with that word.
"""

import os
import subprocess
import sys
from argparse import ArgumentParser
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks import release_cases
from benchmarks.common import print_table

RELEASE = "fcdfaf7"
ROOT = Path(__file__).parents[1]


def unpack(folder: str) -> Path:
    """The release's source."""
    try:
        command = ["git", "-C", ROOT, "archive", RELEASE, "src"]
        archive = subprocess.run(command, check=True, capture_output=True).stdout
    except (OSError, subprocess.CalledProcessError):
        print(f"Skipped: git cannot give the source of the last release, commit {RELEASE}.")
        sys.exit()
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return Path(folder, "src")


def timer(source: Path) -> subprocess.Popen[str]:
    settings = {"PYTHONPATH": str(source), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable, release_cases.__file__],
        env=os.environ | settings,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def seconds(version: subprocess.Popen[str], name: str, replicates: int) -> float:
    print(replicates, name, file=version.stdin, flush=True)
    return float(version.stdout.readline())


def compare(versions: list[subprocess.Popen[str]], name: str, count: int, rounds: int) -> list[str]:
    """A machine's speed drifts, so the ratio is the median of those of neighbouring runs."""
    for version in versions:
        seconds(version, name, 2)  # pays for imports
    pairs = [[seconds(version, name, count) for version in versions] for _ in range(rounds)]
    times = (f"{1000 * median(each) / count:.2f} ms" for each in zip(*pairs, strict=True))
    return [name, f"{count:,}", *times, f"{median(old / new for old, new in pairs):.2f}"]


parser = ArgumentParser(description=__doc__)
parser.add_argument("--share", type=float, default=1.0)
parser.add_argument("--rounds", type=int, default=3)
parser.add_argument("--only", default="")
options = parser.parse_args()
with TemporaryDirectory() as folder, timer(unpack(folder)) as old, timer(ROOT / "src") as new:
    print_table(
        ["Work", "Replicates", f"CPU for each at {RELEASE}", "Today", "Times as fast"],
        (
            compare([old, new], name, max(round(options.share * usual), 2), options.rounds)
            for name, (_, usual) in release_cases.CASES.items()
            if options.only in name
        ),
    )
