"""Print every public name that the source defines, with a function's parameters, as JSON.

python -m tools.public_names > tests/releases/VERSION.names.json
"""

import ast
import json
import sys
from collections.abc import Iterator
from pathlib import Path


def _defined(body: list[ast.stmt], prefix: str = "") -> Iterator[str]:
    for node in body:
        match node:
            case ast.FunctionDef(name=name, args=args) if not name.startswith("_"):
                given = (arg.arg for arg in args.args if arg.arg not in ("self", "cls"))
                yield f"{prefix}{name}({','.join(given)})"
            case ast.ClassDef(name=name) if not name.startswith("_"):
                yield name
                yield from _defined(node.body, f"{name}.")
            case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
                if not (prefix or name.startswith("_")):
                    yield name


def public_names(source: Path) -> dict[str, str]:
    found = {}
    for file in sorted(source.glob("tacline/**/*.py")):
        parts = file.relative_to(source).with_suffix("").parts
        if "migrations" not in parts and "__main__" not in parts:
            module = ".".join(parts).removesuffix(".__init__")
            found[module] = " ".join(_defined(ast.parse(file.read_text()).body))
    return found


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "src"
    print(json.dumps(public_names(folder), indent=0))
