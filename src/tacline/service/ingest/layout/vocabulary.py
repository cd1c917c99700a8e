"""What the words of a label suggest. They are hints: numbers and options have the last word."""

import re
from functools import lru_cache

from tacline.service.ingest.schema.units import unaccented


def _any(alternatives: str) -> re.Pattern[str]:
    return re.compile("|".join(alternatives.split()))


_TOTAL = _any(
    r"(sub|grand|sous)?tot(al[est]?|ales|aux|aal|ali)? (ins)?gesamt\w* (zwischen)?summe sum sums"
    r" summa suma soma somme samtals yhteensa razem toplam ialt итого всего 合計 合计 总计 總計 計"
    r" 小計 합계 σ ∑"
)
_ALL = _any(
    r"all alle tous toutes tout todos todas todo tutti both ambos combined overall whole entire"
    r" pooled aggregated? ensemble zusammen"
)
_GENERIC = _any(
    r"sub grand sous of the des? du las? les los (sub)?areas? regions? regiones zon[ea]s? strata"
    r" divisions? fleets? gears? fisher(y|ies) methods? flottes? flotas? engins? artes? years?"
    r" seasons? annees? anos? sex(es|os)? ages? lengths? months? vessels? gebiete flotten types"
    r" catch(es)? captur[ea]s? landings recaptured recaptures recoveries general stock"
)
_CATCH = _any(r"catch(es)? landings? landed captur[ea]s? prises? desembarques? debarquements? fang")
_GEAR = _any(
    r"\w*trawl(s|ers?|ing)? \w*lin(e|es|ers?|ing) long \w*seine(s|rs?)? purse \w*nets? gill pots?"
    r" traps? dredges? jig(s|ging|gers?)? troll(s|ing)? pole harpoons? baitboats? ll ps bb otb ptb"
    r" otm tbb gns lls chalut\w* palangr\w* sennes? filets? casiers? nasas? arrastre cerco enmalle"
    r" fleet flotte flota fishery gear commercial recreational sport artisanal industrial"
    r" customary subsistence iuu illegal unreported research discards? others? autres? otros"
)
_PLACE = _any(
    r"(north|south)?(east|west)?(ern)? [ns]?[ew]? central middle inner outer inshore offshore"
    r" nord sud est ouest norte sur este oeste centre centro (sub)?area region zon[ea] division"
    r" stratum ridge bank trough valley islands? shelf slope plateau bay sea gulf coast(al)?"
)
_QUALIFIER = _any(
    r"bottom mid water midwater pelagic demersal beam otter pair deep shallow set drift hand hook pound"
    r" and de du a fond domestic foreign small large [a-z]{1,2} \d+[a-z]?"
)
_EFFORT = _any(
    r"effort esfuerzo hooks hamecons anzuelos vessels boats ships navires bateaux barcos buques days"
    r" jours dias hours trips sets hauls tows shots"
)
_NOT_AN_AMOUNT = _any(
    r"tacc?s? \w*quotas? cuotas? kvote quote limits? limites? cap ceiling plafond allocations?"
    r" allowable allowance advice advised abc acl ofl msy target cpue index indice rate ratio share"
    r" percent mean average price value revenue biomass biomasse biomasa ssb depth temperature"
    r" length notes? comments? remarks? source status cv se sd"
)
_FILLER = _any(
    r"number nombre numero no n total agreed annual fishing fished set at sea weight tags?"
)
_NOT_RELEASES = _any(
    r"recap\w* recover\w* returns? returned scanned (fe)?males? single double adults? juveniles?"
)
_REMARKS = _any(
    r"notes? notas? comments? commentaires? comentarios? remarks? remarques? observaciones status"
    r" flag references? basis"
)
_VESSELS = _any(r"vessels boats ships navires bateaux barcos buques")
# Each is also a code or a name for a fleet or a place, as CV is for catcher vessels.
_ALSO_A_NAME = _any(r"cv se sd cap abc acl target source status depth length")
_PART = re.compile(
    r"(?i)\W*(of which|o/w|thereof|including|incl\b|dont|davon|darunter|hvorav|herav|waarvan|di cui"
    r"|de l[oa]s (cuales|que)|d[oa]s quais)\b"
)
_STATISTIC = _any(r"median minimum maximum avg moyenne promedio mittelwert change difference")
_DISCARDS = _any(r"discard(s|ed)? rejets descartes?")
_UNITS = _any(r"units? unites? unidad(es)? einheit uom multiplier")
_INDEX = _any(r"index indice cpue lpue survey")
_OF_AN_INDEX = _any(
    r"cv [rp]?se sem r?sd std?(err|dev) err dev(iation)? sigma var\w* errors? low\w* upp\w* high"
    r" lwr upr [lu]?ci [lu]cl ci[lu] confidence bounds? quantile percentile log ln n date"
)
_BOUND = re.compile(r"\b([luqp]|lo|hi|cl) (0?2 ?5|05|9[05]|97 ?5)\b")  # among words, as in L95
_OF_A_VERSION = _any(
    r"(un)?official(ly)? officiel(le)?s? oficial(es)? reported declared recorded nominal logbooks?"
    r" estim\w+ ices wg working group fao revised adjusted corrected reconstructed raised best used"
    r" assessment final preliminary provisional original updated? old new previous current live round"
    r" whole green(weight)? gutted dressed processed product equivalent weight wt total as by in vif"
)
_ABUNDANCE = _any(r"biomass[ae]? abundance abundancia abondance density estimate value")
_OF_ABUNDANCE = _any(r"index indice cpue lpue total relative mean stock survey of de d")
_VARIANT = _any(r"nominal raw unstandardi[sz]ed old previous fit(ted)? pred(icted)? expected")
_OF_A_RECORD = _any(r"ages? lat(itude)? lon(gitude)? stations? month quarter sex id")
_OF_A_SOURCE = _any(
    r"\d+ at and by data table freq\w* comps? compositions? key std standardi[sz]ed annual total"
    r" biomass abundance acoustic tags? spring summer autumn fall winter"
)
_SERIES = _any(
    r"surveys? series? stocks? scenarios? models? runs? versions? variables? indicators? measure"
    r" metric quantity campagnes? campanas? crucero bestand"
)


@lru_cache(maxsize=4096)
def words(label: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unaccented(label[:200]))
    return tuple(re.findall(r"[^\W\d_]+|\d+|∑", spaced.casefold()))


def _has(pattern: re.Pattern[str], label: str) -> bool:
    return any(map(pattern.fullmatch, words(label)))


def _only(label: str, *patterns: re.Pattern[str]) -> bool:
    return all(any(p.fullmatch(word) for p in patterns) for word in words(label))


def is_plain_total(label: str) -> bool:
    """Such as "Total", "All areas" and "Total 1995-2004", but not "All Saints Bay"."""
    letters = re.sub(r"\d", "", label)
    return (_has(_TOTAL, label) and _only(letters, _TOTAL, _ALL, _GENERIC)) or (
        _has(_ALL, label) and _only(label, _ALL, _GENERIC)
    )


def suggests_total(label: str) -> bool:
    """Also a subtotal, such as "Trawl total" or "All trawl"."""
    if is_plain_total(label) or _has(_TOTAL, label):
        return True
    rest = not re.search(r"(?i)other|autre|otro", label)
    return rest and _has(_ALL, label) and _only(label, _ALL, _GENERIC, _GEAR)


def names_a_fleet(label: str) -> bool:
    """A gear or a place, with no word beside it that could change its meaning."""
    named = _has(_GEAR, label) or _has(_PLACE, label)
    return named and _only(label, _GEAR, _PLACE, _CATCH, _QUALIFIER)


def names_a_place(label: str) -> bool:
    return _has(_PLACE, label) or bool(re.fullmatch(r"\d+(\.\d+)*[a-z]?", label))


def names_catch(label: str) -> bool:
    return _has(_CATCH, label)


def hints_at_something_else(table: str, label: str, *, is_weight: bool = False) -> bool:
    """Such as effort or a limit, beside the catch or the releases. No effort is a weight."""
    of_releases = table == "releases" and (_has(_NOT_RELEASES, label) or names_catch(label))
    other = _has(_NOT_AN_AMOUNT, label) or (_has(_EFFORT, label) and not is_weight)
    return of_releases or (other and not names_a_fleet(label))


def names_something_else(table: str, label: str, *, is_weight: bool = False) -> bool:
    """Beyond doubt, as "Catch limit" and "Number of vessels" do, but not "Small boats"."""
    name = re.sub(r"\(.*\)", "", label)
    known = (_NOT_AN_AMOUNT, _EFFORT, _NOT_RELEASES, _GENERIC, _FILLER, _GEAR, _PLACE)
    return hints_at_something_else(table, name, is_weight=is_weight) and _only(name, *known)


def names_a_part(label: str) -> bool:
    """Such as "of which frozen", whose figures another row or column already holds."""
    return bool(_PART.match(label))


def names_no_fleet(label: str) -> bool:
    """As a row's label, beyond doubt: "TAC" and "Trawl (days)", but not "Research vessels"."""
    if _has(_STATISTIC, label) and _only(label, _STATISTIC, _GENERIC, _FILLER):
        return True
    name = re.sub(r"\d+", " ", label)
    if not any(names_something_else("catch", text) for text in (name, re.sub("[()]", " ", name))):
        return False
    if _only(name, _ALSO_A_NAME, _GEAR, _PLACE):
        return False
    is_of_boats = _only(name, _VESSELS, _GEAR, _PLACE) and not _only(name, _VESSELS)
    return not is_of_boats and not (_only(name, _VESSELS) and name != label)


def may_name_no_fleet(label: str) -> bool:
    """Such as "Norway quota" or "Longline vessels", but not "Small boats" or "SD 25"."""
    rest = " ".join(
        w for w in words(label) if not (_VESSELS.fullmatch(w) or _ALSO_A_NAME.fullmatch(w))
    )
    return hints_at_something_else("catch", rest) or names_something_else("catch", label)


def whose_catch(label: str) -> tuple[str, ...]:
    """Without the words that tell its versions apart, such as "official" or "live weight"."""
    return tuple(w for w in words(label) if not (_OF_A_VERSION.fullmatch(w) or _CATCH.fullmatch(w)))


def names_discards(label: str) -> bool:
    return _has(_DISCARDS, label)


def names_units(header: str) -> bool:
    return _has(_UNITS, header)


def has_total_word(label: str) -> bool:
    return _has(_TOTAL, label)


def names_remarks(header: str) -> bool:
    return _has(_REMARKS, header)


def names_an_index(header: str) -> bool:
    """Such as "Trawl survey" or "index_2024", but not "Survey CV"."""
    return _has(_INDEX, header) and not _describes_an_index(header)


def _describes_an_index(header: str) -> bool:
    return _has(_OF_AN_INDEX, header) or bool(_BOUND.search(" ".join(words(header))))


def speaks_of_an_index(header: str) -> bool:
    return _has(_INDEX, header)


def names_abundance(header: str) -> bool:
    """Such as "Biomass" or "Survey index", which can only be figures."""
    named = _has(_ABUNDANCE, header) or "index" in words(header)
    return named and _only(header, _ABUNDANCE, _OF_ABUNDANCE)


def names_a_variant(header: str) -> bool:
    """Another form of an index that the table has, such as "Nominal CPUE"."""
    return _has(_VARIANT, header)


def may_name_a_series(header: str) -> bool:
    """Any name will do, such as "JPN_LL1", but that of something else."""
    others = (_OF_A_RECORD, _EFFORT, _CATCH, _VARIANT, _STATISTIC, _REMARKS, _UNITS)
    if any(_has(each, header) for each in others) or _only(header, _GENERIC, _FILLER):
        return False
    if _describes_an_index(header):
        return False
    is_other = _has(_NOT_AN_AMOUNT, header) and not (
        _has(_INDEX, header) or _has(_ABUNDANCE, header)
    )
    return not is_other and not names_series(header) and any(map(str.isalpha, header))


def only_names_a_source(name: str) -> bool:
    """Whether it says no more than a gear, a place or the kind of table."""
    return _only(name, _GEAR, _PLACE, _OF_A_SOURCE)


def mentions_a_fleet(name: str) -> bool:
    return _has(_INDEX, name) or any(
        _GEAR.fullmatch(word) and not _GENERIC.fullmatch(word) and word != "commercial"
        for word in words(name)
    )


def names_series(header: str) -> bool:
    """Such as "Survey" or "Stock code", but not "Survey date" or "Stock biomass"."""
    return _has(_SERIES, header) and _only(header, _SERIES, _any("name id code type no index"))
