"""What every chapter must have. nbval runs the chapters themselves."""

import ast
import os
from pathlib import Path

import jupytext
import pytest
from nbclient import NotebookClient

CHAPTERS = sorted((Path(__file__).parent.parent / "book").glob("*.md"))

# Other values that a reader might try. Running them doubles the book's time, so it is asked for.
OTHER_VALUES = {
    "index": "axes = (1, 2); runs = 300",
    "problem": "x0, U, runs = 2.0, 3.0, 300",
    "belief": "y0, push, runs = 0.8, 2.0, 500",
    "surrogate": "x0, U, runs = 3.0, 0.5, 100",
    "pontryagin": "points = 20",
    "sweep": "x0, U, runs = 2.0, 2.0, 20",
    "dp": "U, bins, runs = 2.0, (40, 21, 9), 200",
    "experiments": "runs, rows = 50, ['x0 = 5', '2 axes']",
    "optimum": "x0, U, frames = 1.0, 0.5, (0, 50)",
    "bound": "N, runs = 5, 300",
    "gap": "precision, many_axes = 0.5, (30,)",
    "audit": "runs, resamples = 1000, 1000",
    "beyond": "runs, fresh_problems = 100, 1",
    "rivals": "names, runs = ['three gains'], 100",
    "invasive": "sites, efficacy, seasons, runs = 6, {0.1: 0.5, 0.4: 0.5}, 8, 200",
    "own-model": "horizon, stock, steps = 20.0, 0.7, 500",
    "computing": "steps, states, runs = 10, 2, 10",
}


def parameter_cells(notebook):
    return [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])]


@pytest.mark.parametrize("name", OTHER_VALUES)
def test_parameters_are_near_the_top_and_are_the_ones_checked(name):
    notebook = jupytext.read(CHAPTERS[0].with_stem(name))
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert parameter_cells(notebook) == [code[1]]
    assert any("assert " in cell.source for cell in code)
    for cell in code:
        if "as_published = " in cell.source:
            values = {}
            statement = cell.source[cell.source.index("as_published = ") :]
            exec(code[1].source, values)
            exec(compile(ast.Module(ast.parse(statement).body[:1], []), name, "exec"), values)
            assert values["as_published"], "the checks of the published numbers have been switched off"


@pytest.mark.skipif(not os.environ.get("VARY"), reason="set VARY=1 to rerun each chapter with other values")
def test_chapters_run_with_other_values(tmp_path):
    for name, values in OTHER_VALUES.items():
        notebook = jupytext.read(CHAPTERS[0].with_stem(name))
        parameter_cells(notebook)[0].source += f"\n{values}\nseed = 7"
        NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
