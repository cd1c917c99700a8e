"""The codes of findings, from the modules that define them."""

from collections.abc import Iterator
from importlib import import_module
from pkgutil import iter_modules

from tacline.core import findings
from tacline.core.findings.warned import LEVELS, Code
from tools.reference.markdown import prose, table


def codes() -> dict[str, list[Code]]:
    """By the subject that their module's docstring names, gravest first."""
    found = {}
    for each in iter_modules(findings.__path__, f"{findings.__name__}."):
        module = import_module(each.name)
        if own := [code for code in vars(module).values() if isinstance(code, Code)]:
            subject = str(module.__doc__) if ".on_" in each.name else "Other findings"
            found[subject.rstrip(".")] = sorted(own, key=lambda c: (LEVELS.index(c.level), c.name))
    return found


def sections() -> Iterator[str]:
    for subject, own in codes().items():
        yield f"## {subject}"
        yield table(
            {
                "Code": f"`{code.name}`",
                "Level": code.level,
                "What it means": prose(code.meaning),
                "What to do": prose(code.action),
            }
            for code in own
        )
