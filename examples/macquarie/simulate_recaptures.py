"""Write recaptures.csv: SIMULATED returns from the real releases and catches beside it."""

import csv
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent
REGIONS = ("North", "South")
# Round figures chosen for the example. They are not estimates for this stock.
EXPLOITABLE_TONNES = np.array([5000, 7000])
MOVEMENT = np.array([[0.99, 0.01], [0.05, 0.95]])
SURVIVAL, REPORTING, LAST_YEAR = np.exp(-0.13), 0.94, 2017


def read(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((FOLDER / name).read_text().splitlines()))


catch = np.zeros((LAST_YEAR + 1, len(REGIONS)))
for row in read("catch.csv"):
    catch[int(row["year"]), REGIONS.index(row["region"])] += float(row["catch_t"])

rng = np.random.default_rng(2018)
lines = ["release_year,release_region,recapture_year,recapture_region,recaptured"]
for row in read("releases.csv"):
    alive = np.array([int(row["released"]) * (row["region"] == name) for name in REGIONS])
    for year in range(int(row["year"]) + 1, LAST_YEAR + 1):
        alive = rng.multinomial(rng.binomial(alive, SURVIVAL), MOVEMENT).sum(0)
        caught = rng.binomial(alive, catch[year] / EXPLOITABLE_TONNES)
        alive -= caught
        for region, count in zip(REGIONS, rng.binomial(caught, REPORTING), strict=True):
            if count:
                lines.append(f"{row['year']},{row['region']},{year},{region},{count}")
(FOLDER / "recaptures.csv").write_text("\n".join(lines) + "\n")
