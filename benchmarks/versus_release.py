"""A guard against slowing down: today's simulations beside the latest release's, on one core.

It exits with 1 if a case takes over 1.25 times the release's CPU time.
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

RELEASE = "a657d9f"  # 0.2.0
# The most that a case may take, over the release's time. It leaves room for a machine's noise.
MARGIN = 1.25
ROOT = Path(__file__).parents[1]


def unpack(folder: str) -> Path:
    """The release's source."""
    try:
        command = ["git", "-C", ROOT, "archive", RELEASE, "src"]
        archive = subprocess.run(command, check=True, capture_output=True).stdout
    except (OSError, subprocess.CalledProcessError):
        print(f"Skipped: git cannot give the source of the latest release, commit {RELEASE}.")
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


def ratios(
    old: subprocess.Popen[str], new: subprocess.Popen[str], name: str, count: int, rounds: int
) -> list[float]:
    """Today's time over the release's, in pairs of neighbouring runs, as a machine's speed drifts."""

    def pair(turn: int) -> float:
        order = (new, old) if turn % 2 else (old, new)
        taken = {version: seconds(version, name, count) for version in order}
        return taken[new] / taken[old]

    for version in old, new:
        seconds(version, name, 2)  # pays for imports
    found = [pair(turn) for turn in range(rounds)]
    if median(found) > MARGIN:  # so that one burst of noise does not fail the run
        found += [pair(turn) for turn in range(rounds, 3 * rounds)]
    return found


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1.0)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", default="")
    options = parser.parse_args()
    counts = {
        name: max(round(options.share * usual), 2)
        for name, (_, usual) in release_cases.CASES.items()
        if options.only in name
    }
    if not counts:
        parser.error(f"No case has {options.only!r} in its name.")
    with TemporaryDirectory() as folder, timer(unpack(folder)) as old, timer(ROOT / "src") as new:
        found = {name: ratios(old, new, name, n, options.rounds) for name, n in counts.items()}
    print_table(
        ["Work", "Replicates", f"Today's CPU time over {RELEASE}'s", "Range of the pairs"],
        (
            [name, counts[name], f"{median(each):.2f}", f"{min(each):.2f} to {max(each):.2f}"]
            for name, each in found.items()
        ),
    )
    if slower := [name for name, each in found.items() if median(each) > MARGIN]:
        sys.exit(f"Over {MARGIN} times the release's CPU time: {'; '.join(slower)}.")


if __name__ == "__main__":
    main()
