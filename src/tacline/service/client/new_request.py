"""A starting request in TOML, to fit a dataset. What the data cannot tell is left to fill in."""

import json
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from tacline.core.specs.unfilled import FILL_IN
from tacline.service.client.given_data import UnusableError
from tacline.service.ingest.schema.rows import Tables

Kind = Literal["advice", "estimate", "assess", "mse"]
Lines = Iterator[str]
_RECENT_YEARS = 3
_SIZES = {"age_frequency", "length_frequency", "recaptures_at_length"}
_SEXES = ("f", "female", "m", "male")
_MORTALITY = "Natural mortality, M, per year"
_TAG_LOSS = {
    "reporting_rate": "The share of recaptured tags that are reported, up to 1",
    "tag_survival": "The share of fish that survive tagging, up to 1",
    "shedding_rate": "The rate at which one tag is lost, per year; 0 for none",
    "tags_per_fish": "The tags put on each fish, from 1 to 4",
}
_LIFE = {
    "linf_cm": "Von Bertalanffy growth: the mean length of very old fish, in cm",
    "k": "Its growth rate, per year",
    "t0": "Its age at length zero, in years",
    "cv": "The CV of length at age, up to 0.5",
    "weight_a": "Weight in kg = weight_a * (length in cm) ^ weight_b",
    "weight_b": "The power in that equation",
}
_RULE_NEEDS = "releases and recaptures, or catch and an index (cpue or indices)"


def _given(name: str, value: object, why: str = "") -> str:
    return f"{name} = {_toml(value)}" + f" # {why}" * bool(why)


def _toml(value: object) -> str:
    if not isinstance(value, Mapping):
        return json.dumps(value, ensure_ascii=False)
    keys = (key if key.isascii() and key.isidentifier() else _toml(key) for key in value)
    return f"{{{', '.join(map(_given, keys, value.values()))}}}"


def _asked(name: str, why: str) -> str:
    return _given(name, FILL_IN, why)


def _note(words: str) -> str:
    return textwrap.fill(words, 98, initial_indent="# ", subsequent_indent="# ")


@dataclass(frozen=True)
class Starter:
    tables: Tables
    path: str | Mapping[str, object]  # the request's `dataset`, with paths from its file

    def default_kind(self) -> Kind:
        if self._has_rule:
            return "advice"
        return "assess" if "catch" in self.tables and self.tables.keys() & _SIZES else "estimate"

    def request(self, kind: Kind) -> str:
        parts = {
            "advice": self._advice,
            "estimate": self._estimate,
            "assess": self._assess,
            "mse": self._mse,
        }
        body = "\n".join(parts[kind]())
        head = [_note(f"A starting request, for data with these tables: {', '.join(self.tables)}.")]
        if FILL_IN in body:
            head.append(
                _note(f"It will not run until each {FILL_IN}, with its quotes, is a value.")
            )
        return "\n".join([*head, "", _given("kind", kind), body, ""])

    @property
    def _has_tags(self) -> bool:
        return self.tables.keys() >= {"releases", "recaptures"}

    @property
    def _has_rule(self) -> bool:
        return self._has_tags or ("catch" in self.tables and bool(self._series))

    @property
    def _series(self) -> dict[str, list[int]]:
        """The years of each index."""
        years = defaultdict(list)
        for row in (*self.tables.get("cpue", ()), *self.tables.get("indices", ())):
            years[row.get("series", "cpue")].append(row["year"])
        return years

    def _gap(self, name: str) -> int:
        """The most years in a row that an index has missed, of its last ten values."""
        return max((b - a - 1 for a, b in pairwise(sorted(self._series[name])[-10:])), default=0)

    def _years(self, table: str, column: str = "year") -> list[int]:
        return sorted({row[column] for row in self.tables[table]})

    def _require(self, met: object, what: str, needs: str) -> None:
        if not met:
            raise UnusableError(f"{what} needs {needs}. The data have {', '.join(self.tables)}.")

    def _advice(self) -> Lines:
        self._require(self._has_rule, "A starting request for advice", _RULE_NEEDS)
        if self._has_tags:
            last, of = self._years("recaptures", "recapture_year")[-1], "recaptures"
        else:
            indexed = max(max(years) + self._gap(name) for name, years in self._series.items())
            last, of = min(self._years("catch")[-1], indexed), "both catch and an index"
        tacs = {row["year"]: row["tac_t"] for row in self.tables.get("tac", ())}
        # Data that stop before the latest catch or TAC must not give advice for a year gone by.
        fished = self._years("catch")[-1] if "catch" in self.tables else last
        year = max(last, fished, *tacs) + 1
        yield _given("dataset", self.path)
        yield _given("tac_year", year, f"The year after the data's last, which is {year - 1}")
        if year - 1 in tacs:
            yield _given("current_tac", tacs[year - 1], f"Tonnes: the data's TAC for {year - 1}")
        else:
            yield _asked("current_tac", f"The TAC for {year - 1}, in tonnes. The data have none")
        yield "\n" + _note("Test a procedure before you rely on it: tacline new --kind mse")
        yield from self._procedure(
            "procedure", year - 1 - last, f"{last} is the last year with {of}"
        )

    def _procedure(self, at: str, lag: int, why: str) -> Lines:
        yield f"[{at}]"
        yield _given("interval", 1, "The years for which a TAC holds")
        yield _given("data_lag", lag, why)
        yield _asked("limits.max_change", "The most that the TAC may change at once; 0.2 is 20%")
        yield ""
        if self._has_tags:
            span = self._years("recaptures", "recapture_year")[-1] - self._years("releases")[0]
            yield _note("The TAC is scaled by the target over the harvest rate that the tags show.")
            yield f"[{at}.rule]"
            yield _given("type", "harvest_rate_target")
            yield _asked("target", "The share of the fish to catch each year; a tune job finds one")
            yield _given("window", min(4, max(span, 1)), "The latest years that are averaged")
            yield f"\n[{at}.rule.estimator]"
            yield from self._brownie()
            return
        yield _note(
            "The TAC follows the index, at the catch per unit of index of the last 5 years."
        )
        yield f"[{at}.rule]"
        yield _given("type", "formula")
        names = list(self._series)
        if names[1:]:
            yield _asked("indices.abundance.series", f"In quotes, one of {', '.join(names)}")
        else:
            yield _given("indices.abundance.series", names[0])
        if gap := max(map(self._gap, names)):
            yield _given(
                "indices.abundance.allowed_gap", gap, "Years in a row that the index may miss"
            )
        yield _asked(
            "parameters.multiplier", "On that harvest rate: 1 keeps it, 0.8 cuts it by 20%"
        )
        yield f"\n[{at}.rule.steps]"
        yield _given("usual", 'mean(index("abundance", 5, as_of=start_data_year))')
        yield _given("rate", "mean(catch(5, as_of=start_data_year)) / usual")
        yield _given("recent", f'mean(index("abundance", {max(2, gap + 1)}))')
        yield _given("tac", "multiplier * rate * recent")
        yield "\n" + _note(
            f"In later years add start_year, the year of its first TAC, under [{at}]. "
            "That keeps the reference years where they are."
        )

    def _brownie(self) -> Lines:
        yield _given("type", "brownie")
        if len({row.get("region") for row in self.tables["releases"]}) > 1:
            yield _given("spatial", False, "Regions are pooled; true fits each, and movement")
        yield _asked("natural_mortality", _MORTALITY)
        yield from (_asked(name, why) for name, why in _TAG_LOSS.items())

    def _estimate(self) -> Lines:
        kin = self.tables.keys() & {"parent_offspring", "half_siblings"}
        needs = f"{_RULE_NEEDS}, or gene_tags, or kin pairs"
        self._require(self._has_rule or kin or "gene_tags" in self.tables, "An estimate", needs)
        yield _given("dataset", self.path)
        yield "\n[estimator]"
        if self._has_tags:
            yield from self._brownie()
        elif self._has_rule:
            yield _given("type", "production")
            yield _given("model", "schaefer", "Yield is greatest at half of the unfished biomass")
            first = self._years("catch")[0]
            yield _asked("initial_depletion", f"Biomass in {first} over unfished; 1 if unfished")
            for name in self._series:
                yield "\n[[estimator.indices]]"
                yield _given("series", name)
        else:
            yield _given("type", "gene_tag" if "gene_tags" in self.tables else "kin_index")

    def _assess(self) -> Lines:
        fitted = self._has_rule or self.tables.keys() & _SIZES
        needs = "catch, and an index, tags, ages or lengths"
        self._require("catch" in self.tables and fitted, "An assessment", needs)
        yield _given("dataset", self.path)
        yield _given("draws", 0, "From the posterior; use 1000 once the fit is sound")
        yield "\n" + _note(
            "The fit estimates the stock's size. It makes the fleets from the data, and takes the "
            f"stock as unfished in {self._years('catch')[0]}. Its warnings say what it assumed."
        )
        yield from self._stock()
        yield from self._tagging()

    def _mse(self) -> Lines:
        self._require("catch" in self.tables, "An MSE", "catch")
        self._require(self._has_rule, "A starting request for an MSE", _RULE_NEEDS)
        years = self._years("catch")
        yield _given("replicates", 100, "Use 1000 or more for real work")
        yield _given("seed", 1)
        yield "\n" + _note(
            "The stock is taken as unfished when the catch begins, and as one region."
        )
        yield "[operating_model]"
        yield _given("history.dataset", self.path)
        yield _given("history.first_year", years[0], "The first year of catch")
        yield _given("first_tac_year", years[-1] + 1, "The year after the last catch")
        yield _given("projection_years", 20)
        yield ""
        yield from self._stock("In tonnes, as an assessment has it: tacline new --kind assess")
        recent: dict[str, float] = defaultdict(float)
        for row in self.tables["catch"]:
            recent[row["fleet"]] += row["catch_t"] * (row["year"] > years[-1] - _RECENT_YEARS)
        total = sum(recent.values())
        for name, tonnes in recent.items():
            yield "\n[[operating_model.fleets]]"
            yield _given("name", name)
            share = round(tonnes / total, 4) if total else FILL_IN
            yield _given("share", share, f"Of the TAC, as in the last {_RECENT_YEARS} years' catch")
            yield from self._curve("selectivity", "selected")
        yield from self._tagging()
        for name, seen in () if self._has_tags else self._series.items():
            yield f"\n[operating_model.sampling.indices.{json.dumps(name, ensure_ascii=False)}]"
            yield _given("first_year", min(seen))
            if gap := self._gap(name):
                yield _given("every", gap + 1, "Years from one survey to the next, from now on")
            yield _asked("sigma", "The standard deviation of the log index about the true biomass")
        yield "\n[procedures.constant]"
        yield _given("preset", "constant-catch", "The TAC stays as it is, to compare with")
        yield ""
        yield from self._procedure("procedures.candidate", 0, "Years by which the data come late")

    def _stock(self, size: str = "") -> Lines:
        yield "[operating_model.stock]"
        yield _asked("last_age", "The plus group, in whole years")
        yield _asked("natural_mortality", _MORTALITY)
        yield _asked("steepness", "Of Beverton-Holt recruitment, above 0.2 and up to 1")
        yield _asked("recruitment.sigma", "The standard deviation of log recruitment")
        if size:
            yield _asked("unfished_spawning_biomass", size)
        yield _given("biology.type", "by_sex")
        named = {row.get("sex", "all") for rows in self.tables.values() for row in rows} - {"all"}
        sexes = sorted(sex for sex in named if sex.casefold() in _SEXES)
        if others := sorted(named - set(sexes)):
            yield _note(
                f"The data have fish of sex {', '.join(others)}, which is not modelled as one."
            )
        yield _given("spawning_sexes", "both", "Which count in spawning biomass; or first")
        for sex in sexes if len(sexes) == 2 else ["both"]:
            yield "\n[[operating_model.stock.biology.sexes]]"
            yield _given("name", sex)
            yield from (_asked(name, why) for name, why in _LIFE.items())
            yield from self._curve("maturity", "mature")

    def _curve(self, name: str, state: str) -> Lines:
        yield _given(f"{name}.type", "logistic")
        yield _given(f"{name}.by", "age", "Or length, in cm")
        yield _asked(f"{name}.at_50", f"The age at which half of the fish are {state}")
        yield _asked(f"{name}.at_95", "And 95% of them")

    def _tagging(self) -> Lines:
        if self._has_tags:
            years = self._years("releases")
            recent = range(years[-1] - _RECENT_YEARS + 1, years[-1] + 1)
            tags = sum(r["released"] for r in self.tables["releases"] if r["year"] in recent)
            tonnes = sum(r["catch_t"] for r in self.tables["catch"] if r["year"] in recent)
            rate = round(tags / tonnes, 2) if tonnes else FILL_IN
            yield "\n[operating_model.sampling.tags]"
            yield _given("first_year", years[0])
            yield _given("tags_per_tonne", rate, f"To come; as in the last {_RECENT_YEARS} years")
            yield from (_asked(name, why) for name, why in _TAG_LOSS.items())
        if "recaptures_at_length" in self.tables:
            yield "\n[operating_model.sampling.length_tags]"
            yield from (_asked(name, why) for name, why in _TAG_LOSS.items())
