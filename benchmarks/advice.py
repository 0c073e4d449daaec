"""`advise --quick` against the number of sites, from the files to the answer."""

import functools
import shutil
import tempfile
from importlib import resources
from pathlib import Path

import numpy as np

import dualpkg
from dualpkg import Table

from .timing import fastest

SITES = 1000, 10_000


def scaling(repeats: int = 3) -> Table:
    """On the example's plan. Slight efforts leave the gain uncertain, which is the slow case."""
    table = Table()
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(shutil.copy(str(resources.files("dualpkg.advice") / "example/plan.toml"), folder))
        for case, effort in ("uncertain", 0.002), ("settled", 0.5):
            sheets = [_sheet(Path(folder, f"{sites}.csv"), sites, effort) for sites in SITES]
            jobs = [functools.partial(_afresh, plan, sheet) for sheet in sheets]
            few, many = fastest(*jobs, repeats=repeats)
            table.append(
                {"The gain is": case, "1,000 sites (s)": few, "10,000 (s)": many, "Ratio": many / few}
            )
    return table


def _afresh(plan: Path, sheet: Path) -> None:
    """A solved problem is remembered, so each call first adds a site."""
    with sheet.open("a", encoding="utf-8") as file:
        file.write(f"late {sheet.stat().st_size},3,0,\n")
    dualpkg.advise(plan, sheet, quick=True)


def _sheet(path: Path, sites: int, effort: float) -> Path:
    random = np.random.default_rng(0)
    x = random.normal(-0.5, 0.4, sites)
    lines = ["site,season,state,effort"]
    for season, done in (1, effort), (2, effort), (3, ""):
        lines += [f"plot {i},{season},{state:.4f},{done}" for i, state in enumerate(x)]
        x = x + 0.4 * (1 - np.exp(x)) - 0.8 * effort + random.normal(0, 0.25, sites)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path
