"""Where public names have moved to. Their old import paths keep working."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, cast


def _each(old: str, new: str, names: str) -> dict[str, list[str]]:
    return {f"{old}.{name}": [f"{new}.{name}"] for name in names.split()}


# By old module, those that now hold its names. The first that has a name gives it.
MOVES = {
    **_each("core.evaluation", "core", "summaries"),
    **_each(
        "core.evaluation",
        "core.model",
        "changes monitoring operating_model record scenarios timeline uncertainty world",
    ),
    **_each("service.jobs", "service.work", "inputs kind simulation"),
    **_each("service.jobs", "service.results", "genetic_estimates tag_estimate"),
    **_each("service.jobs", "service.queue", "kinds renewal runner submission"),
    **_each("service.jobs", "service.reports", "mse_downloads"),
    "service.reports.simulations": ["service.reports.mse.report"],
    "core.stock.fleets": ["core.stock.curves"],
    "service.jobs.standardise_cpue": ["service.results.cpue_index"],
    "service.ingest.procedure_inputs": ["released", "core.procedures.inputs"],
    "service.advice": [],
    "service.advice.change": ["released", "core.review.change"],
    "service.advice.fits": ["released"],
    "service.advice.monitoring": ["released"],
    "service.advice.question": ["released", "core.review.question"],
    "service.advice.review": ["released", "service.jobs.mse"],
}


def moved(module: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, for the names that it has lost."""

    def find(name: str) -> Any:
        for home in () if name.startswith("__") else MOVES[module.removeprefix("tacline.")]:
            if hasattr(found := import_module(f"tacline.{home}"), name):
                return getattr(found, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class OldPaths:
    """A finder and loader, without their slow `importlib.abc`. Asked only for what has no file."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        known = package == "tacline" and rest in MOVES
        return ModuleSpec(name, cast(Any, self), is_package=True) if known else None

    def create_module(self, spec: ModuleSpec) -> None:
        """The usual kind will do."""

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        homes = [import_module(f"tacline.{home}") for home in MOVES[name.removeprefix("tacline.")]]
        public = {each for home in homes for each in vars(home) if not each.startswith("_")}
        vars(module).update(__getattr__=moved(name), __all__=sorted(public))


def install() -> None:
    sys.meta_path.append(OldPaths())
