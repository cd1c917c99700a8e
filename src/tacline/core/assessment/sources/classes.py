"""From a table's labels to the model's fleets, sexes, ages and length bins."""

import numpy as np

from tacline.core.data.samples import ALL, Fish
from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.core.model.operating_model import OperatingModel
from tacline.core.replicates.arrays import Floats, Ints, Texts
from tacline.core.sampling.catch_at_size import LengthBins, Sampled
from tacline.core.specs.base import DataError
from tacline.core.stock.biology import Growing

UNSEXED = -1
_NOT_A_SEX = {ALL, "u", "unknown", "unsexed", "both", "combined", "i", "immature", "j", "juvenile"}
_MOST_BINS = 120
_BEYOND = 1.06 ** np.arange(1, 41)  # times the last edge: far enough for any fish


def sampled(model: OperatingModel, table: str, fleet: str, region: str) -> Sampled:
    anywhere = region == ALL or len(model.stock.regions) == 1
    fleets = tuple(
        at
        for at, each in enumerate(model.fleets)
        if fleet in (ALL, each.name) and (anywhere or each.region == region)
    )
    if not fleets:
        known = ", ".join(f"{each.name!r} in {each.region!r}" for each in model.fleets)
        raise DataError(f"{table} has rows of {fleet!r} in {region!r}, but the fleets are {known}.")
    return Sampled(fleets)


def sex_positions(model: OperatingModel, table: str, labels: Texts) -> Ints:
    """A sex goes by its name, or by a first letter such as F or M."""
    names = [name.casefold() for name in model.stock.sex_names]

    def position(label: str) -> int:
        text = label.casefold()
        short = [at for at, name in enumerate(names) if name[0] == text or name == text[0]]
        if len(names) > 1 and (text in names or len(short) == 1):
            return names.index(text) if text in names else short[0]
        if len(names) == 1 or text in _NOT_A_SEX:
            return UNSEXED
        raise DataError(
            f"{table} has the sex {label!r}. Use {', '.join(model.stock.sex_names)} or {ALL}."
        )

    found = {label: position(label) for label in set(labels)}
    return np.array([found[label] for label in labels], dtype=np.int64)


def length_bins(
    model: OperatingModel, name: str, lengths: Floats, width: float | None, notes: list[Warned]
) -> LengthBins:
    """From the shortest to the longest. Each length is the middle of its bin."""
    if not isinstance(model.stock.biology, Growing):
        raise DataError(f"{name} is by length, but the model has no growth. Give it a weight of 0.")
    given = np.unique(lengths.round(6))
    if width:
        return LengthBins(width * np.arange(given[0] // width, given[-1] // width + 2))
    gaps = np.diff(given) if len(given) > 1 else np.ones(1)
    gap, steps = gaps.min(), gaps / gaps.min()
    if len(given) <= _MOST_BINS / 2 and not np.allclose(steps, steps.round(), atol=1e-3):
        ends = given[0] - gaps[0] / 2, given[-1] + gaps[-1] / 2
        return LengthBins(np.r_[ends[0], given[:-1] + gaps / 2, ends[1]])
    count = round(np.ptp(given) / gap) + 1
    if (merged := -(-count // (_MOST_BINS // 2)) if count > _MOST_BINS else 1) > 1:
        notes.append(
            on_tables.CLASSES_POOLED(
                f"The lengths of {name} are regrouped into bins of {merged * gap:g} cm. To choose, set "
                "length_bin_cm."
            )
        )
    return LengthBins(given[0] - gap / 2 + merged * gap * np.arange(-(-count // merged) + 1))


def with_longer(bins: LengthBins) -> LengthBins:
    """With bins for a plus group's longer fish, which selectivity still tells apart."""
    return LengthBins(np.r_[bins.edges, bins.edges[-1] * _BEYOND])


def up_to_plus(name: str, sizes: Floats, fish: Fish, notes: list[Warned]) -> Floats:
    """Ages or lengths, pooled at the lowest plus group, as all years share their classes."""
    if not fish.plus.any():
        return sizes
    lowest = sizes[fish.plus].min()
    if fish.count[sizes > lowest].any():
        notes.append(
            on_tables.CLASSES_POOLED(
                f"Some samples of {name} end at {lowest:g}+, so all are pooled from there up."
            )
        )
    return np.minimum(sizes, lowest)


def bin_positions(bins: LengthBins, lengths: Floats) -> Ints:
    return np.minimum(np.searchsorted(bins.edges, lengths.round(6) + 1e-9) - 1, len(bins) - 1)
