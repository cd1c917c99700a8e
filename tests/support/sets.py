"""Simulated trotline sets with known year effects."""

import numpy as np


def simulated_sets(count, years=range(2010, 2021), areas=6, sd=(0.2, 0.1, 0.1), seed=1):
    """Rows, and the true index. `sd` is of year × area, year × month and month × area."""
    rng = np.random.default_rng(seed)
    year, month, area, vessel = (rng.integers(n, size=count) for n in (len(years), 12, areas, 2))
    truth = np.linspace(0, -0.4, len(years))
    log_cpue = truth[year] + 0.3 * vessel + np.sin(month) / 5 + rng.normal(0, 0.3, areas)[area]
    for spread, (a, b) in zip(sd, ((year, area), (year, month), (month, area)), strict=True):
        log_cpue += rng.normal(0, spread, (a.max() + 1, b.max() + 1))[a, b]
    length = rng.integers(8000, 13000, count)
    catch = np.exp(log_cpue + rng.normal(0, 0.5, count)) * length / 20 * 4
    rows = [
        {"year": years[y], "month": m + 1, "area": str(a + 1), "vessel": "AB"[v], "catch_kg": c}
        | {"line_length_m": metres, "dropper_spacing_m": 20, "clusters_per_dropper": 4}
        for y, m, a, v, c, metres in zip(
            *(column.tolist() for column in (year, month, area, vessel, catch.round(1), length)),
            strict=True,
        )
    ]
    return rows, np.exp(truth)
