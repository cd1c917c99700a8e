"""Write recaptures.csv: SIMULATED returns of the real releases, from the model `macquarie-2017`."""

import csv
from pathlib import Path

import numpy as np

from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record
from tacline.core.model.world import World
from tacline.core.replicates.streams import Streams
from tacline.core.sampling.tag_fates import TagFates
from tacline.service.presets import presets

FOLDER = Path(__file__).parent
model = OperatingModel.model_validate(presets()["macquarie-2017"].spec)
tagging, regions = model.sampling.tags, model.stock.region_names
assert tagging
sites = [(year, region) for year in model.history_years for region in regions]

world, fates = World(model, Record(), Streams(2018, 0, 1)), TagFates()
chance = np.zeros((len(sites), len(sites)))  # [cohort, year and region of recapture]
for at in range(0, len(sites), len(regions)):
    state = world.fish_history()
    chance[:at, at : at + len(regions)] = fates.chances(tagging, state, None)[0]
    fates.release(tagging, state)

rng = np.random.default_rng(2018)
lines = ["release_year,release_region,recapture_year,recapture_region,recaptured"]
for row in csv.DictReader((FOLDER / "releases.csv").read_text().splitlines()):
    released, own = int(row["released"]), chance[sites.index((int(row["year"]), row["region"]))]
    counts = rng.multinomial(released, np.r_[own, 1 - own.sum()])
    for (year, region), count in zip(sites, counts, strict=False):
        lines += [f"{row['year']},{row['region']},{year},{region},{count}"] * bool(count)
(FOLDER / "recaptures.csv").write_text("\n".join(lines) + "\n")
