"""The frame of a Casal2 model: its years, the categories that hold fish, and its yearly order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tacline.core.model.operating_model import MAX_YEARS
from tacline.core.replicates.arrays import Floats
from tacline.service.imports.casal2.categories import Categories, sexes_of
from tacline.service.imports.casal2.config import Block, Config
from tacline.service.imports.files import CUT

RECRUITMENT, AGEING = "recruitment_beverton_holt", "ageing"
MORTALITY, TRANSITION = "mortality_instantaneous", "transition_category"
TAGGING = ("tag_by_length", "tag_by_age")
_PASSED_OVER = (*TAGGING, "tag_loss", "null_process")
_MOST_LIVE, _MOST_STAGES, _MOST_METHODS = 24, 60, 30


@dataclass(frozen=True)
class Stage:
    step: str
    process: Block | None  # None marks the end of a step that has no mortality
    time: float  # the share of the year's natural mortality that has passed
    share: float  # and that which falls in this stage


@dataclass(frozen=True)
class Method:
    name: str
    step: str
    highest_rate: float
    selectivities: dict[str, str]  # by category
    catch: dict[int, float]


class Cycle:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.model = model = self._only("model", config.of_kind("model"))
        self.categories = Categories(self._only("categories", config.of_kind("categories")))
        self.years = range(model.wholes("start_year")[0], model.wholes("final_year")[0] + 1)
        self.ages = range(model.wholes("min_age")[0], model.wholes("max_age")[0] + 1)
        self.steps = model.words("time_steps")
        self._check_frame()
        steps = [config.named("time_step", step, model, "time_steps") for step in self.steps]
        self.listed: dict[str, list[Block]] = {}
        for step in steps:
            named = step.words("processes", ())
            self.listed[step.label] = [config.named("process", n, step, "processes") for n in named]
        self.processes = [
            *dict.fromkeys(each for listed in self.listed.values() for each in listed)
        ]
        for process in self.processes:
            if process.type not in (RECRUITMENT, AGEING, MORTALITY, TRANSITION, *_PASSED_OVER):
                raise process.fault(
                    f"A process of type {process.type[:50]} cannot be imported. Use only {RECRUITMENT}, "
                    f"{AGEING}, {MORTALITY}, {TRANSITION} and tags.",
                    "type",
                )
        self.recruitment, self.ageing, self.mortality = map(
            self._process, (RECRUITMENT, AGEING, MORTALITY)
        )
        self.live = self._reached()
        self.sexes, sex = sexes_of(self.live)
        self.of_sex = np.eye(len(self.sexes))[sex].T  # [sex, category]
        self.spawning = config.named(
            "derived_quantity", self.recruitment.word("ssb"), self.recruitment, "ssb"
        )
        if self.spawning.type != "biomass" or "age_weight_labels" in self.spawning.keys:
            raise self.spawning.fault("Spawning must be a biomass, with weights from lengths.")

    def _only(self, kind: str, blocks: list[Block]) -> Block:
        if not blocks:
            raise self.config.root.fault(None, f"The configuration has no {kind}. {CUT}")
        if len(blocks) > 1:
            raise blocks[1].fault(
                f"Only one {kind} can be imported. If there are two stocks, fit each on its own."
            )
        return blocks[0]

    def _process(self, kind: str) -> Block:
        return self._only(kind, [process for process in self.processes if process.type == kind])

    def _check_frame(self) -> None:
        model = self.model
        if model.word("type", "age").lower() != "age" or not model.flag("age_plus", True):
            raise model.fault("Only a model by age, with a plus group, can be imported.")
        if not (2 <= len(self.years) < MAX_YEARS - 1 and self.years.start > 0):
            raise model.fault(f"It needs 2 to {MAX_YEARS - 2} years.", "start_year")
        if not (self.ages.start >= 0 and len(self.ages) > 2 and self.ages[-1] <= 150):
            raise model.fault("It needs at least three ages, from 0 to 150.", "min_age")
        for name in model.words("initialisation_phases"):
            phase = self.config.named("initialisation_phase", name, model, "initialisation_phases")
            if phase.type not in ("derived", "iterative") or {
                "insert_processes",
                "exclude_processes",
            } & {*phase.keys}:
                raise phase.fault("Only a start from the unfished equilibrium can be imported.")

    def _reached(self) -> list[str]:
        """The categories that recruits can reach without being tagged."""
        live = set(self.categories.listed(self.recruitment, "categories"))
        moves = [
            pair for each in self.processes if each.type == TRANSITION for pair in self.moves(each)
        ]
        for _ in range(_MOST_LIVE):
            live |= {to for origin, to in moves if origin in live}
        if len(live) > _MOST_LIVE:
            raise self.categories.block.fault(
                f"Untagged fish may be in {_MOST_LIVE} categories.", "names"
            )
        return [name for name in self.categories.names if name in live]

    def moves(self, process: Block) -> list[tuple[str, str]]:
        origins, ends = (self.categories.listed(process, key) for key in ("from", "to"))
        if len(origins) != len(ends):
            raise process.fault("from and to must name as many categories.", "to")
        return list(zip(origins, ends, strict=True))

    @cached_property
    def stages(self) -> list[Stage]:
        order = [
            (step, process)
            for step, listed in self.listed.items()
            for process in (*listed, *[None] * (self.mortality not in listed))
            if not process or process.type not in _PASSED_OVER
        ]
        dying = np.array([process is self.mortality for _, process in order])
        given = self.mortality.numbers("time_step_proportions", 1)
        once = all(
            [p for _, p in order].count(each) == 1 for each in (self.recruitment, self.ageing)
        )
        if (
            len(given) != dying.sum()
            or not given.sum() > 0
            or not once
            or len(order) > _MOST_STAGES
        ):
            raise self.mortality.fault(
                "It needs a share for each of its steps, and fish must age and recruit once a year."
            )
        shares = np.zeros(len(order))
        shares[dying] = given / given.sum()
        return [
            Stage(*each, *times)
            for each, *times in zip(order, shares.cumsum() - shares, shares, strict=True)
        ]

    def place_of(self, process: Block) -> int:
        return [stage.process for stage in self.stages].index(process)

    def seen_at(self, step: str, by: Block) -> int:
        """The stage in which a step's fish are fished and observed."""
        for at, stage in enumerate(self.stages):
            if stage.step == step and stage.process in (self.mortality, None):
                return at
        raise by.fault(f"The model has no time step {step[:50]}.", "time_step")

    def since_ageing(self, place: int, part: float = 0) -> float:
        """Our year starts when the fish age."""
        ageing, stage = self.place_of(self.ageing), self.stages[place]
        time = stage.time + part * stage.share - self.stages[ageing].time + (place < ageing)
        return float(np.clip(time, 0, 1))

    @cached_property
    def methods(self) -> list[Method]:
        process = self.mortality
        file, ((line, header), *rows) = process.table("method")
        names = [name.lower() for name in header]
        needed = {"method", "category", "selectivity", "u_max", "time_step"}
        if (
            not needed <= {*names}
            or any(n.startswith("age_weight") for n in names)
            or not process.flag("biomass", True)
        ):
            raise file.fault(
                line,
                f"Catch must be a biomass, with weights from lengths, by {', '.join(sorted(needed))}.",
            )
        fleets = process.table("catches")[1][0][1][1:]
        catches = process.by_year("catches")
        found: dict[str, Method] = {}
        for line, words in rows:
            row = dict(zip(names, words, strict=False))
            if (
                len(words) != len(names)
                or row["method"] not in fleets
                or len(found) >= _MOST_METHODS
            ):
                raise file.fault(line, "The row needs every column, and a method that has catches.")
            catch = {year: each[fleets.index(row["method"])] for year, each in catches.items()}
            most = file.numbers(line, [row["u_max"]])[0]
            method = found.setdefault(
                row["method"], Method(row["method"], row["time_step"], most, {}, catch)
            )
            categories = self.categories.matching(row["category"], process)
            curves = row["selectivity"].split(",")
            if len(curves) not in (1, len(categories)) or method.step != row["time_step"]:
                raise file.fault(
                    line, "A method needs one time step, and a selectivity for each category."
                )
            method.selectivities.update(
                zip(categories, curves * (len(categories) // len(curves)), strict=True)
            )
        if not any(any(method.catch.get(year) for year in self.years) for method in found.values()):
            raise process.fault("No fleet catches anything.")
        return [*found.values()]

    def selectivities(
        self, block: Block, key: str = "selectivities", of: str = "categories"
    ) -> dict[str, str]:
        """By category. One may stand for all, or for a group."""
        groups = self.categories.groups(block, of)
        names = [name for group in groups for name in group]
        if len(words := block.words(key)) == len(groups):
            return {name: word for group, word in zip(groups, words, strict=True) for name in group}
        return dict(zip(names, block.each(key, len(names)), strict=True))

    def by_sex(self, values: Floats) -> Floats:
        """Sums over [draw, category, age]."""
        return self.of_sex @ values
