"""The demo runs the requests of the walk-through, which `make test` already covers."""

import re
import sys

from tests.support.files import ROOT
from tests.test_packaging import run


def test_the_demo_prints_advice_and_says_what_is_simulated():
    printed = run(sys.executable, ROOT / "examples/demo.py")
    assert "SIMULATED" in printed
    assert "converged: True" in printed
    assert "Warning" not in printed
    assert re.search(r"TAC for 2018: \d+", printed)
    assert re.search(r"low_recruitm\S*\W+0\.\d\d", printed)
