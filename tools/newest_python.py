"""Print the path of the newest Python 3 on PATH or in pyenv."""

import os
import re
import subprocess
from pathlib import Path

_ASK = "import sys; print(*sys.version_info[:3])"


def version(program: Path) -> tuple[int, ...]:
    """Empty for one that does not run, as pyenv's shims for other versions do not."""
    return tuple(
        map(int, subprocess.run([program, "-c", _ASK], capture_output=True).stdout.split())
    )


pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
found = (
    p
    for folder in folders
    for p in folder.glob("python3*")
    if re.fullmatch(r"python3[.\d]*", p.name)
)
print(max(found, key=version))
