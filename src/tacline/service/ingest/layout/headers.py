"""The names that people give to our columns."""

import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache

from tacline.service.ingest.layout.unit_text import heading
from tacline.service.ingest.schema.measures import MAIN, kind_of
from tacline.service.ingest.schema.rows import TABLES, is_year


@lru_cache(maxsize=4096, typed=True)
def plain(header: Hashable) -> str:
    """Without case, accents, spaces or punctuation, so `Release Year` meets `release_year`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", str(header)).casefold())


def _either(sides: str, nouns: str) -> str:
    return " ".join(f"{s}{n} {n}{s} {n}of{s}" for s in sides.split() for n in nouns.split())


_YEAR = "year yr season fishingyear fishingseason season_ccamlr"
_REGION = "region area zone stratum subarea division asd_code"
_RELEASE = "release released rel tag tagging tagged"
_RECAPTURE = "recapture recaptured recap rec recovery"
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
        "single_tagged": ["single_tags n_single n_single_tagged"],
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
        "capture_age": ["adult_age", "age capture_cov"],
        "pairs": ["n_pops pops n_k"],
        "comparisons": ["comps n_comps n_c"],
        "by_length": ["capture_switch"],
        "length_class": ["length_bin capture_length adult_length"],
    },
    "adult_ages": {
        "year": ["capture_year", _YEAR],
        "length_class": ["length_bin capture_length adult_length", "length length_cm bin"],
        "age": ["capture_age adult_age"],
        "aged": ["n_aged otoliths", "n number count share proportion"],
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
        "raised": ["raised_numbers raised_number numbers_at_length canum", "numbers"],
        "fleet": ["catch_category"],
    },
    "age_length": {
        "year": [_YEAR],
        "region": [_REGION],
        **_LENGTH,
        "age": ["age_years"],
        "aged": ["n_aged otoliths", "n number count"],
    },
}
_SAMPLE_SIZE = {"sample_size": ["effective_sample_size n_eff effective_n nsamp input_n"]}
_SYNONYMS |= {
    "indices": _SYNONYMS["cpue"] | {"series": ["series_name index_name survey", "name fleet"]},
    "age_frequency": {
        **{name: _SYNONYMS["age_length"][name] for name in ("year", "sex", "age", "aged")},
        "fleet": ["gear method fishery survey"],
        "share": ["proportion prop"],
        **_SAMPLE_SIZE,
    },
    "releases_at_length": {
        **{name: _SYNONYMS["releases"][name] for name in ("year", "region", "released")},
        "fleet": _SYNONYMS["catch"]["fleet"],
        "length_cm": _LENGTH["length_cm"],
    },
    "recaptures_at_length": {
        **{
            n: s
            for n, s in _SYNONYMS["recaptures"].items()
            if n in TABLES["recaptures"].model_fields
        },
        "length_cm": _LENGTH["length_cm"],
        "scanned": _SYNONYMS["gene_tags"]["scanned"],
    },
}


# French, Spanish and a few others, by column. They rank below every English name.
_ANNEE = "annee an saison ano anio temporada jahr"
_ZONE = "zona secteur sous_zone subzona gebiet"
_MARQUAGE, _REPRISE = "marquage marcado marcaje liberacion", "recapture recaptura"


def _of(nouns: str, events: str) -> str:
    return " ".join(f"{n}{e} {n}de{e}" for n in nouns.split() for e in events.split())


_TRANSLATED = {
    "year": f"{_ANNEE} {_of(_ANNEE, _MARQUAGE)}",
    "release_year": _of(_ANNEE, _MARQUAGE),
    "recapture_year": _of(_ANNEE, _REPRISE),
    "region": _ZONE,
    "area": _ZONE,
    "release_region": _of(f"{_REGION} {_ZONE}", _MARQUAGE),
    "recapture_region": _of(f"{_REGION} {_ZONE}", _REPRISE),
    "released": "marques poissons_marques relaches marquages marcados liberados peces_marcados",
    "recaptured": "recaptures recapturas recapturados nombre numero",
    "fleet": "flotte flottille engin pecherie flota arte pesqueria",
    "catch": "capture captures prise prises debarquements captura capturas desembarque "
    "desembarques desembarcos fang",
    "tac_t": "cuota ctp",
    "index": "indice pue indice_d_abondance indice_de_abundancia",
    "date": "fecha",
    "month": "mois mes",
    "vessel": "navire bateau buque barco embarcacion",
    "hooks": "hamecons anzuelos",
    "length_cm": "longueur taille talla longitud",
    "sex": "sexe sexo",
    "age": "edad",
    "measured": "effectif nombre frequence numero frecuencia",
    "aged": "effectif nombre numero",
    "taxon": "espece especie",
}
# What a word means in one table, it means in all that have the column. These rank last.
_FLEET = "fleet gear gear_type method fishery fleet_name catch_category"
_PLACES = f"{_REGION} fishing_area stat_area"
_SIZES = f"length_cm {_LENGTH['length_cm'][0]} {_TRANSLATED['length_cm']}"
_AGES = f"age age_years age_class {_TRANSLATED['age']}"
_FISH_COUNTED = "frequency freq n_fish number_of_fish frequence frecuencia"
_EVERYWHERE = {
    "capture_year": f"{_YEAR} {_ANNEE}",
    "region": _PLACES,
    "fleet": _FLEET,
    "series": f"{_FLEET} {_TRANSLATED['fleet']}",
    "length_class": _SIZES,
    "age": _AGES,
    "capture_age": _AGES,
    "measured": _FISH_COUNTED,
    "aged": _FISH_COUNTED,
    "released": f"n_rel {_SYNONYMS['releases']['released'][0]}",
    "sample_size": _SAMPLE_SIZE["sample_size"][0],
    "index": "std_cpue stand_cpue cpue_std lpue abundance_index",
    "cv": "coefficient_of_variation",
}
_SAMPLED = ("length_frequency", "age_length", "releases_at_length")  # by a survey, as by a fleet
_CATCH = f"catch catches landings total_catch greenweight {_TRANSLATED['catch']}"
_WEIGHT = f"{_CATCH} weight greenweight_caught poids peso"
# What a column is called once its unit is taken from the header, if that is not a synonym.
_STEMS = {
    "catch": _WEIGHT,
    "catch_kg": _WEIGHT,
    "catch_n": _CATCH,
    "hooks": "effort",
    "length_cm": "size fl tl",
}
_FISH = "fish|individuals|animals|specimens|poissons|individus|peces|individuos|ejemplares"
_NUMBER_OF = {
    table: re.compile(
        rf"(?:total)?(?:n|nos?|nr|nb|num|numbers?|nombre|numero|count|qty|total)(?:of|de|d)?"
        rf"(?:{_FISH}|{done})+|(?:{_FISH})(?:count|{done})|individuals|qty"
    )
    for table, done in (
        ("releases", "released|releases|tagged|marked|marques|marcados"),
        ("recaptures", "recaptured|recaptures|recovered|recoveries|returned|returns"),
    )
}
CATCHES = ("catch_t", "catch_kg", "catch")


def _ranks(table: str) -> dict[str, list[set[str]]]:
    synonyms = {name: list[str]() for name in TABLES[table].model_fields} | _SYNONYMS.get(table, {})
    synonyms.setdefault("taxon", _FILTERS["taxon"])
    common = _EVERYWHERE | {"fleet": _FLEET + " survey" * (table in _SAMPLED)}
    return {
        n: [
            set(map(plain, rank.split()))
            for rank in (n, *[*more, "", ""][:2], _TRANSLATED.get(n, ""), common.get(n, ""))
        ]
        for n, more in synonyms.items()
    }


RANKS = {table: _ranks(table) for table in TABLES}
_NAMES = {
    table: {
        column: set().union(*ranks, map(plain, _STEMS.get(column, "").split()))
        for column, ranks in columns.items()
        if kind_of(table, column) or column == "index" or is_year(column)
    }
    for table, columns in RANKS.items()
}


def names(table: str, column: str) -> set[str]:
    """What a column of figures may be called, without its unit."""
    return _NAMES[table][column]


def positions(header: Sequence[str], wanted: str) -> list[int]:
    """Where the header is that an option names. It may leave the header's unit out."""
    return (
        [at for at, text in enumerate(header) if text == wanted]
        or [at for at, text in enumerate(header) if plain(text) == plain(wanted)]
        or [at for at, text in enumerate(header) if plain(heading(text).name) == plain(wanted)]
    )


def match(table: str, header: Sequence[str], mapping: Mapping[str, str]) -> dict[str, list[int]]:
    """For each of our columns that the header has, the positions that fit it best."""
    texts = [plain(name) for name in header]
    found = {c: positions(header, mapping[c]) for c in RANKS[table] if c in mapping}

    def claim(column: str, fits: list[int]) -> None:
        if fits and column not in found:
            taken = {at for each in found.values() for at in each}
            found.update({column: free} if (free := [at for at in fits if at not in taken]) else {})

    for rank in range(5):
        for column, ranks in RANKS[table].items():
            claim(column, [at for at, name in enumerate(texts) if name in ranks[rank]])
    # Then by name without the unit. One that does not fit is claimed last, to be refused.
    headings = [heading(text) for text in header]
    stems = [plain(each.name) for each in headings]
    for fitting in (True, False):
        for column, known in _NAMES[table].items():
            if (
                table == "catch"
                and column in CATCHES
                and (column != "catch" or found.keys() & CATCHES)
            ):
                continue
            named = [at for at, stem in enumerate(stems) if stem in known]
            if len(named) > 1:  # "Catch (North) (t)" beside "Catch (South) (t)" is only a part
                named = [at for at in named if headings[at].label == headings[at].name]
            if column in CATCHES:  # a header may be nothing but its unit
                named += [at for at, h in enumerate(headings) if not h.name and h.kind == "mass"]
            if fitting:
                claim(column, [at for at in named if _fits(table, column, header[at])])
            elif len(named) == 1 and _is_needed(table, column, found):
                claim(column, named)
    if table in _NUMBER_OF and "tag" not in found and any(name.endswith("date") for name in found):
        # Passed over, such a column would leave each row to count as one fish.
        claim(
            MAIN[table], [at for at, name in enumerate(stems) if _NUMBER_OF[table].fullmatch(name)]
        )
    if "by_length" not in found and "capture_age" not in mapping:
        # Without its switch, CaptureCov could be an age or a length.
        found["capture_age"] = [
            at for at in found.get("capture_age", ()) if texts[at] != "capturecov"
        ]
    return {column: each for column, each in found.items() if each}


def _fits(table: str, column: str, text: str) -> bool:
    found, kind = heading(text), kind_of(table, column)
    if kind is None:
        return column == "index" or not any(unit.times != 1 for unit in found.units)
    if found.unclear or not found.units:
        return False
    # A bare "Catch ('000)" or "Effort ('000)" could be of any kind.
    is_synonym = any(plain(found.name) in rank for rank in RANKS[table][column])
    return found.kind == kind or (found.kind is None and is_synonym)


def _is_needed(table: str, column: str, found: Mapping[str, list[int]]) -> bool:
    if table == "sets" and column == "catch_kg":
        return "catch_n" not in found
    if column == "hooks":
        return False
    field = TABLES[table].model_fields.get(column)
    return column == MAIN[table] or bool(field and field.is_required())
