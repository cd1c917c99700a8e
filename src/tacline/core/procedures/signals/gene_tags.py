"""What rules read from gene tags. A year may be missing, or have no match."""

import numpy as np

from tacline.core.data.observations import GeneTags, Observations
from tacline.core.estimators.gene_tags import abundance, mean_abundance
from tacline.core.findings import on_rules
from tacline.core.procedures.working import Estimate, Working
from tacline.core.replicates.arrays import Floats
from tacline.core.specs.base import DataError


def mean_gene_tags(name: str, observations: Observations, years: range, working: Working) -> Floats:
    """`years` are those of release."""
    data, parts = _yearly(observations, years, working, fewest=1)
    matches = {f"matches_{year}": data.over(years)[:, year - years.start, 2] for year in parts}
    weighted = " + ".join(f"matches_{year} * {part}" for year, part in parts.items())
    return working.add(
        name,
        f"Mean gene-tag abundance over {years[0]} to {years[-1]}, weighted by matches",
        mean_abundance(data, years),
        f"({weighted}) / ({' + '.join(matches)})",
        **matches,
    )


def gene_tag_trend(name: str, observations: Observations, years: range, working: Working) -> Floats:
    _, parts = _yearly(observations, years, working, fewest=2)
    if not parts:
        return working.add(name, "No trend", np.full(len(working.current_tac), np.nan))
    return working.trend(name, "gene-tag abundance", parts)


def _yearly(
    observations: Observations, years: range, working: Working, fewest: int
) -> tuple[GeneTags, dict[int, str]]:
    if (data := observations.gene_tags) is None:
        raise DataError("The rule needs a gene_tags table.")
    rows, found = data.over(years), abundance(data).over(years)
    working.fail(
        np.isfinite(found).sum(1) < fewest,
        f"A TAC for {working.tac_year} needs gene-tag matches for at least {fewest} of the release "
        f"years {years[0]} to {years[-1]}.",
    )
    mean, matches = mean_abundance(data, years), np.nan_to_num(rows[..., 2])
    working.estimates.append(Estimate("gene_tag", "gene_tag_abundance", mean, years, matches))
    parts = {}
    for at, year in enumerate(years):
        if year >= data.first_year and np.isnan(found[:, at]).any():
            why = "no match" if (rows[:, at, 1] > 0).any() else "no result"
            working.notes.append(
                on_rules.INPUT_GAP(f"The gene tags of {year} have {why}, and are left out.")
            )
        if np.isfinite(found[:, at]).any():
            parts[year] = f"gene_tags_{year}"
            working.add(
                parts[year],
                f"Abundance in {year} from gene tags",
                found[:, at],
                "released * scanned / matches",
                **dict(zip(("released", "scanned", "matches"), rows[:, at].T, strict=True)),
            )
    return data, parts
