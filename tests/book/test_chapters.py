"""What every chapter must have. nbval runs the chapters themselves."""

import ast
import importlib
import os
import re
from pathlib import Path

import jupytext
import pytest
from nbclient import NotebookClient

import dualpkg
from tools import tangle

ROOT = Path(__file__).parents[2]
CHAPTERS = sorted(ROOT.glob("book/*.md"))
API = (ROOT / "book/api.md").read_text(encoding="utf-8")

# Other values that a reader might try. Running them doubles the book's time, so it is asked for.
OTHER_VALUES = {
    "index": "y0, axes, runs = 0.6, 4, 200",
    "problem": "x0, U, runs = 2.0, 3.0, 300",
    "belief": "y0, push, runs = 0.8, 2.0, 500",
    "surrogate": "x0, U, runs = 3.0, 0.5, 100",
    "pontryagin": "points = 20",
    "sweep": "x0, U, runs = 2.0, 2.0, 20",
    "dp": "U, bins, runs = 2.0, (40, 21, 9), 200",
    "measuring": "runs = 100",
    "experiments": "runs, rows = 50, ['x0 = 5', '2 axes']",
    "optimum": "x0, U, frames = 1.0, 0.5, (0, 50)",
    "bound": "N, runs = 5, 300",
    "gap": "precision, many_axes = 0.5, (30,)",
    "audit": "runs, resamples = 1000, 1000",
    "beyond": "runs = 100",
    "rivals": "fresh_problems, axes, K, runs = 2, (5,), 5, 100",
    "mallard": "ducks, weights, discount, runs = 6.0, [0.4, 0.2, 0.2, 0.2], 0.95, 100",
    "invasive": "sites, chance, seasons, runs = 3, 0.4, 8, 100",
    "own-dynamics": "chance, sites, runs = 0.4, 5, 200",
    "own-model": "horizon, stock, beds, steps = 20.0, 0.7, 0.08, 500",
    "poisson": "good, poor, prior, discount, fresh_settings, runs = 2.5, 0.3, 0.6, 0.9, 2, 500",
    "computing": "steps, states, runs = 10, 2, 4",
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
        if "as_published" in cell.source:
            assert cell is code[-1] and cell.metadata["tags"] == ["claims", "remove-cell"]
            values = {}
            exec(code[1].source, values)
            exec(compile(ast.Module(ast.parse(cell.source).body[:1], []), name, "exec"), values)
            assert values["as_published"], "the checks of the published numbers have been switched off"


def code_cells(chapter):
    return [cell for cell in jupytext.read(chapter).cells if cell.cell_type == "code"]


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.stem)
def test_each_solution_and_each_refusal_asserts(chapter):
    for cell in code_cells(chapter):
        is_a_solution = cell.metadata.get("mystnb", {}).get("code_prompt_show") == "Show the solution"
        shows_a_refusal = re.search(r"except (dualpkg\.TooLarge|Value)Error", cell.source)
        assert "assert " in cell.source or not (is_a_solution or shows_a_refusal), cell.source


def imports(cell):
    """Pairs of a module and a name taken from it, or None if the module itself is taken."""
    for node in ast.walk(ast.parse(cell.source)):
        if isinstance(node, ast.ImportFrom):
            yield from ((node.module, alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_imports_only_what_is_documented(chapter):
    documented = {"dualpkg", *re.findall(r"^### `(dualpkg\.\w+)`", API, re.M)}
    for cell in code_cells(chapter):
        for module, name in imports(cell):
            if module.partition(".")[0] != "dualpkg":
                continue
            assert module in documented
            exported = getattr(importlib.import_module(module), "__all__", None)  # the generated have none
            assert not (name and exported) or name in exported or f"{module}.{name}" in documented


@pytest.mark.parametrize("module", ["dualpkg", "dualpkg.dp", "dualpkg.examples", "dualpkg.plots"])
def test_every_export_is_in_the_api_reference(module):
    listed = {name.rpartition(".")[2] for name in re.findall(r"^\.\. \w+:: ([\w.]+)", API, re.M)}
    assert set(importlib.import_module(module).__all__) <= listed


def test_the_guide_to_the_source_matches_the_folders():
    guide = API.partition("## A guide to the source")[2].partition("```text")[2].partition("```")[0]
    package = Path(dualpkg.__file__).parent
    files = {path.name for path in package.glob("*.py")} - {"__init__.py", "__main__.py"}
    folders = {f"{path.parent.name}/" for path in package.glob("*/__init__.py")}
    assert set(re.findall(r"\w+(?:\.py|/)", guide)) == files | folders


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.stem)
def test_a_tagged_cell_means_on_the_page_what_it_means_in_the_package(chapter):
    """It would not if an ordinary cell gave one of the model's names another meaning."""
    of_the_model, ordinary = set(), set()
    for cell in code_cells(chapter):
        bound = tangle.names_bound(cell.source)
        if tangle.TAG in cell.metadata.get("tags", []):
            assert str(chapter.relative_to(ROOT)) in tangle.chapters(ROOT)
            of_the_model |= bound
        else:
            imported = {name for module, name in imports(cell) if module == "dualpkg.model"}
            of_the_model |= imported
            ordinary |= bound - imported
    assert not of_the_model & ordinary


@pytest.mark.skipif(not os.environ.get("VARY"), reason="set VARY=1 to rerun each chapter with other values")
def test_chapters_run_with_other_values(tmp_path):
    for name, values in OTHER_VALUES.items():
        notebook = jupytext.read(CHAPTERS[0].with_stem(name))
        parameter_cells(notebook)[0].source += f"\n{values}\nseed = 7"
        NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
