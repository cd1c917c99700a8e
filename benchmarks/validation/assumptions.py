"""How often a default that simulated data go against is a serious finding, and a sound one is."""

import numpy as np

from benchmarks.common import print_table
from tacline.core.data.checks import wild_years
from tacline.core.estimators.brownie.diagnostics import liberty_drift, residuals
from tacline.core.estimators.brownie.fit import fit_brownie
from tacline.core.estimators.brownie.spec import Brownie
from tacline.core.estimators.brownie.uncertainty import uncertainty
from tacline.core.estimators.production.fit import fit_production
from tacline.core.estimators.production.spec import Production
from tacline.core.estimators.production.start import freed
from tacline.service.presets import presets
from tests.support import production, tags

COUNT = 500
SETTINGS = presets()["production-hockey-stick"].spec["rule"]["production"] | {"indices": [{}]}
# The options of the simulation, and the years that are lost from its start.
STOCKS = {
    "Unfished": ({}, 0),
    "Unfished, with process error of 0.05": ({"process": 0.05}, 0),
    "Unfished, a one-way trip": ({"one_way": True}, 0),
    "Unfished, fished hard from the start": ({"rates": [1.2, 1.2, 0.8, 0.8]}, 0),
    "The first 8 years lost": ({}, 8),
    "The first 14 years lost": ({}, 14),
    "The first 20 years lost": ({}, 20),
    "A one-way trip, the first 15 years lost": ({"one_way": True}, 15),
}
TAGS = {
    "As assumed": {},
    "70% are reported": {"reporting_rate": 0.7},
    "Half are reported": {"reporting_rate": 0.5},
    "Each of two tags is shed at 0.1 a year": {"shedding_rate": 0.1},
}

rows = []
for name, (options, lost) in STOCKS.items():
    data, biomass = production.simulate(21, COUNT, **options)
    fit = fit_production(Production.model_validate(SETTINGS), production.without_first(data, lost))
    ratio = fit.harvest_rate_at_msy * fit.biomass.values[:, -1] / (0.2 * biomass[:, -1])
    flagged, off = freed(fit)[1], np.abs(np.log(ratio)) > np.log(1.2)
    shares = (f"{each[fit.converged].mean():.1%}" for each in (flagged, off, off & ~flagged))
    rows.append([name, f"{biomass[:, lost].mean() / 10_000:.2f}", *shares])
print_table(["Stock", "True start", "Serious", "Over 20% off", "That, and not serious"], rows)

rows, random = [], np.random.default_rng(22)
for name, options in TAGS.items():
    rate = tags.random_rates(random, COUNT, 15, [0.08], 0.2)
    data = tags.simulate(Brownie(natural_mortality=0.15, **options), rate, [[1]], 500, random)
    tagged = fit_brownie(Brownie(natural_mortality=0.15), data)
    found = residuals(tagged, uncertainty(tagged).effective_parameters)
    rows.append(
        [name, f"{np.mean([liberty_drift(tagged, found, n) != 0 for n in range(COUNT)]):.1%}"]
    )
print_table(["Tags", "Serious"], rows)

rows = []
for sigma in (0.2, 0.5, 1):
    sound = random.lognormal(np.linspace(0, -2, 30), sigma, (4 * COUNT, 30))
    slipped = sound * np.where(np.arange(30) == 15, 10, 1)
    named = (np.mean([bool(wild_years(range(30), i)) for i in each]) for each in (sound, slipped))
    rows.append([str(sigma), *(f"{share:.1%}" for share in named)])
print_table(["Index sigma", "Sound, and serious", "One value times 10, and serious"], rows)
