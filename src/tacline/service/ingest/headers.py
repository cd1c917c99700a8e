"""The names that people give to our columns."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from tacline.service.ingest.tables import TABLES


def plain(header: object) -> str:
    """Without case, accents, spaces or punctuation, so `Release Year` meets `release_year`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", str(header)).casefold())


def _either(sides: str, nouns: str) -> str:
    return " ".join(f"{s}{n} {n}{s} {n}of{s}" for s in sides.split() for n in nouns.split())


_YEAR = "year yr season fishingyear fishingseason season_ccamlr"
_REGION = "region area zone stratum subarea division asd_code"
_RELEASE, _RECAPTURE = (
    "release released rel tag tagging tagged",
    "recapture recaptured recap rec recovery",
)
_COUNTS = "n number count tags total fish"
_SHARED = {"year": [_YEAR], "region": [_REGION], "date": ["date"]}
_FILTERS = {
    "taxon": ["taxon_code species species_code"],
    "quarantined": ["quarantined_yn"],
    "mismatched": ["taglink_mismatch_yn"],
}
_TAG = {"tag": ["tag_id tag_number tag_no tag_code tag_1 fish_id"]}
_LENGTH = {
    "length_cm": ["length len length_bin length_class fork_length total_length"],
    "sex": ["gender"],
}

# By table and column, synonyms from the most specific to the least. Our own name comes first.
_SYNONYMS: dict[str, dict[str, list[str]]] = {
    "releases": {
        "year": [_either(_RELEASE, _YEAR), _YEAR],
        "region": [_either(_RELEASE, _REGION), _REGION],
        "released": [
            f"releases tagged {_either('released releases tagged', _COUNTS)}",
            f"{_COUNTS} ntags",
        ],
        "date": [_either(_RELEASE, "date")],
        **_TAG,
        **_FILTERS,
    },
    "recaptures": {
        "release_year": [_either(_RELEASE, _YEAR), "cohort"],
        "release_region": [_either(_RELEASE, _REGION), "from origin"],
        "recapture_year": [_either(_RECAPTURE, _YEAR), _YEAR],
        "recapture_region": [_either(_RECAPTURE, _REGION), f"to destination {_REGION}"],
        "recaptured": [
            "recaptures recaps recoveries recovered returns "
            + _either("recaptured recaptures recovered", _COUNTS),
            "n number count",
        ],
        "release_date": [_either(_RELEASE, "date")],
        "recapture_date": [_either(_RECAPTURE, "date")],
        **_TAG,
        **_FILTERS,
    },
    "catch": {
        **_SHARED,
        "fleet": ["gear method fishery"],
        "catch_t": [
            "catch_tonnes catch_mt tonnes landings_t landings_tonnes weight_t greenweight_t"
        ],
        "catch_kg": ["greenweight_caught_kg greenweight_kg landings_kg weight_kg kg"],
        "catch": ["catches landings total_catch greenweight"],
        "catch_n": ["catch_numbers catch_number numbers n_caught individual_caught_n"],
        **_FILTERS,
    },
    "tac": {"year": [_YEAR], "tac_t": ["tac tac_tonnes quota catch_limit total_allowable_catch"]},
    "cpue": {"year": [_YEAR], "index": ["cpue_index standardised_cpue standardized_cpue", "cpue"]},
    "sets": {
        "year": [_YEAR],
        "month": ["mon"],
        "date": ["set_date date_set datetime_set_start"],
        "area": [f"fishing_area stat_area {_REGION}"],
        "vessel": ["vessel_name vessel_id ship boat"],
        "catch_kg": ["greenweight_caught_kg greenweight_kg weight_kg kg"],
        "catch_n": ["catch_numbers catch_number numbers n_caught individual_caught_n"],
        "hooks": ["hooks_set n_hooks hook_count no_hooks number_of_hooks"],
        "line_length_m": ["line_length length_of_line"],
        "dropper_spacing_m": ["dropper_spacing spacing_of_droppers"],
        "clusters_per_dropper": ["clusters"],
        **_FILTERS,
    },
    "gene_tags": {
        "year": [_either(_RELEASE, _YEAR), _YEAR],
        "released": ["n_rel releases n_released tagged"],
        "scanned": ["n_sam n_scanned sampled"],
        "matches": ["n_match n_matches recaptures"],
    },
    "parent_offspring": {
        "cohort": ["birth_year juvenile_cohort"],
        "capture_year": ["adult_year", "year"],
        "capture_age": ["adult_age", "age"],
        "pairs": ["n_pops pops n_k"],
        "comparisons": ["comps n_comps n_c"],
    },
    "half_siblings": {
        "cohort1": ["c1"],
        "cohort2": ["c2"],
        "pairs": ["n_k n_hsps hsps"],
        "comparisons": ["n_c comps n_comps"],
    },
    "length_frequency": {
        "year": [_YEAR],
        "region": [_REGION],
        **_LENGTH,
        "cage": ["tow_cage cage_id"],
        "cage_count": ["fish_in_cage cage_total"],
        "measured": ["n_measured frequency freq", "n number count"],
    },
    "age_length": {
        "year": [_YEAR],
        "region": [_REGION],
        **_LENGTH,
        "age": ["age_years"],
        "aged": ["n_aged otoliths", "n number count"],
    },
}


def _ranks(table: str) -> dict[str, list[set[str]]]:
    synonyms = {name: list[str]() for name in TABLES[table].model_fields} | _SYNONYMS.get(table, {})
    return {
        n: [set(map(plain, rank.split())) for rank in (n, *more)] for n, more in synonyms.items()
    }


RANKS = {table: _ranks(table) for table in TABLES}


def match(table: str, header: Sequence[str], mapping: Mapping[str, str]) -> dict[str, list[int]]:
    """For each of our columns that the header has, the positions that fit it best."""
    names = [plain(name) for name in header]
    found = {
        column: [at for at, name in enumerate(names) if name == plain(mapping[column])]
        for column in mapping.keys() & RANKS[table].keys()
    }
    for rank in range(3):
        for column, ranks in RANKS[table].items():
            if column not in found and rank < len(ranks):
                taken = {at for positions in found.values() for at in positions}
                if fits := [
                    at for at, n in enumerate(names) if n in ranks[rank] and at not in taken
                ]:
                    found[column] = fits
    return {column: positions for column, positions in found.items() if positions}
