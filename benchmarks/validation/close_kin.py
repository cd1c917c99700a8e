"""Bias and coverage by year of the close-kin model, and what its priors have to do with them."""

from dataclasses import replace

import numpy as np

from benchmarks.common import print_table
from tacline.core.data.observations import Observations, Series
from tacline.core.estimators.kin.fit import fit_close_kin
from tacline.core.estimators.kin.spec import WIDE_PRIORS, CloseKin
from tests.support.kin_trials import STOCKS, Stock, Trial, simulate, trial

PAPER, WIDE, COUNT = CloseKin(), CloseKin(**WIDE_PRIORS), 400
ON_ADULTS = {
    "fleets.spawning_ground.share": 0.7,
    "fleets.longline.share": 0.2,
    "fleets.surface.share": 0.1,
}
CASES = [
    ("`bluefin-like`", Stock(), 2019),
    ("`bluefin-like`", Stock(), 2020),
    ("`bluefin-like`", Stock(), 2030),
    ("`bluefin-like`", Stock(), 2040),
    ("A TAC of 10,000 t", Stock(tac=10_000), 2030),
    ("A TAC of 28,000 t", Stock(tac=28_000), 2040),
    ("Sampled only from 2018", Stock({"sampling.kin.first_year": 2018}), 2028),
    ("Flat", STOCKS["flat"], 2019),
    ("Declining", STOCKS["declining"], 2025),
    ("30,000 t, 70% of it from the spawning ground", Stock(ON_ADULTS, 30_000), 2030),
]


def bias(error: np.ndarray) -> str:
    return f"{np.expm1(np.median(error)):+.0%}"


def by_year(paper: Trial, wide: Trial) -> None:
    print_table(
        ["Year", "Paper: bias", "Coverage", "Wide: bias", "Coverage", "Log SE", "Uninformed"],
        (
            [
                year,
                *(
                    figure
                    for each in (paper, wide)
                    for figure in (bias(each.error[:, at]), f"{each.held[:, at].mean():.0%}")
                ),
                f"{wide.log_se[:, at].mean():.2f}",
                f"{wide.uninformed[:, at].mean():.0%}",
            ]
            for at, year in enumerate(wide.years)
        ),
    )


def worst(found: Trial) -> list[str]:
    """The largest bias and the least coverage, of the years that are informed in most data sets."""
    informed = ~found.uninformed
    years = np.flatnonzero(informed.mean(0) > 0.5)
    errors = max(
        (found.error[informed[:, at], at] for at in years), key=lambda e: abs(np.median(e))
    )
    return [bias(errors), f"{min(found.held[informed[:, at], at].mean() for at in years):.0%}"]


def cases() -> None:
    rows = []
    for seed, (name, stock, until) in enumerate(CASES, start=101):
        truth, seen = simulate(stock, COUNT, seed, until)
        paper, wide = trial(PAPER, truth, seen), trial(WIDE, truth, seen)
        if stock == Stock() and until in (2019, 2030):
            by_year(paper, wide)
        ends = np.median(truth.over(range(wide.years[0], until - 2)), axis=0)
        early = wide.uninformed[:, wide.years <= until - 6].any(1).sum()
        shape = f"{ends.max() / ends[0]:.2f}; {ends[-1] / ends[0]:.2f}"
        rows.append([name, until, shape, *worst(paper), *worst(wide), early, sum(~wide.converged)])
    figures = ["Paper: bias", "Coverage", "Wide: bias", "Coverage"]
    print_table(["Stock", "Data to", "Peak; end", *figures, "Marked early", "Failed"], rows)


def causes() -> None:
    truth, seen = simulate(Stock(), COUNT, 101, 2019)
    settings = {
        "The paper's": PAPER,
        "With the first year's ages estimated": CloseKin(first_year_ages="estimated"),
        "With wide mortality": CloseKin(first_logit_sd=1.0, mortality_sigma=0.3),
        "With drifting recruitment": CloseKin(recruitment_drift=0.6),
        "Wide, which has all three": WIDE,
        "Wide, with a drift of 0.3": WIDE.model_copy(update={"recruitment_drift": 0.3}),
        "Wide, with a drift of 0.9": WIDE.model_copy(update={"recruitment_drift": 0.9}),
    }
    trials = {name: trial(spec, truth, seen) for name, spec in settings.items()}
    many = {"sampling.kin.juveniles": 20_000, "sampling.kin.adults": 16_000}
    for name, spec in (("The paper's", PAPER), ("Wide", WIDE)):
        large = simulate(Stock(many), COUNT, 101, 2019)
        trials[f"{name}, with 20 times the fish"] = trial(spec, *large)
    trials["The paper's, on data from its own priors"] = trial(PAPER, *from_the_priors(seen))
    print_table(
        ["Estimator", *(f"{year}: bias; coverage" for year in (2002, 2016, 2019))],
        (
            [name, *(f"{bias(t.error[:, at])}; {t.held[:, at].mean():.0%}" for at in (0, 14, 17))]
            for name, t in trials.items()
        ),
    )


def from_the_priors(seen: Observations) -> tuple[Series, Observations]:
    """Stocks drawn from the paper's model, and their pairs among the same comparisons."""
    fit, rng = fit_close_kin(PAPER, seen), np.random.default_rng(1)
    model = fit.model
    drawn = rng.multivariate_normal(
        model.prior_mean[1:], np.linalg.inv(model.precision[1:, 1:]), COUNT
    )
    point = np.column_stack([fit.point[:, 0], drawn])
    tables = {
        name: replace(table, pairs=rng.poisson(expected).astype(float))
        for name, (table, expected) in model.expected_by_row(point).items()
    }
    no_rows = np.zeros(0, dtype=np.int64)
    log_output, _ = model.population.logs(point, model.population.sums(no_rows, no_rows))
    return Series(model.years.start, np.exp(log_output)), Observations(**tables)


causes()
cases()
