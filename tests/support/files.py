"""Where the tests' inputs are."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
MACQUARIE = ROOT / "examples/macquarie"


def shared(path):
    """Real data and reference fits, which lie beside the checkout and are not part of it."""
    found = ROOT.parent / "shared" / path
    if not found.exists():
        pytest.skip(f"../shared/{path} is absent")
    return found
