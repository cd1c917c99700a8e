"""Write run/: a SIMULATED stock, printed as Stock Synthesis would print a fit of it."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from tests.support.synthesis import Stock, covariance

folder, stock = Path("run"), Stock()
folder.mkdir(exist_ok=True)
(folder / "Report.sso").write_text(stock.report())
(folder / "covar.sso").write_text(covariance(stock, cv=0.15))
