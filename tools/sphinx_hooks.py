"""What the book needs from Sphinx: every core, fresh numbers, whole intervals, pages as notebooks."""

import os
import sys
from pathlib import Path
from typing import Any

import jupytext
import sphinx.builders
from docutils import nodes

ROOT = Path(__file__).resolve().parent.parent


def depend_on_the_code(app: Any, *_: Any) -> None:
    """Sphinx then runs every page again after an edit to the code that the pages call."""
    for path in (*ROOT.glob("dualpkg/**/*.py"), *ROOT.glob("benchmarks/*.py"), ROOT / "requirements.txt"):
        app.env.note_dependency(str(path))


def use_every_core(app: Any) -> None:
    """Jupyter Book has no option for this, and Sphinx would deal the pages in two or three fixed lots."""
    from tools import schedule

    def one_page_at_a_time(pages: list[str], processes: int) -> list[list[str]]:
        lots = [[page] for page in sorted(pages, key=lambda page: schedule.place(f"{page}.md"))]
        return lots[:processes] + lots[processes:][::-1]  # Sphinx takes those that wait from the end

    # These add no state while pages are read, but do not say so.
    for name in "sphinx-mathjax-offline", "sphinx_multitoc_numbering", "sphinx_jupyterbook_latex":
        if name in app.extensions:
            app.extensions[name].parallel_read_safe = True
    app.parallel = schedule.PROCESSES
    sphinx.builders.make_chunks = one_page_at_a_time  # type: ignore[assignment]
    os.environ.update(schedule.SETTINGS, DUALPKG_SOLVED_DIR=str(ROOT / "_build/solved"))


def offer_notebook(app: Any, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """The theme adds the download button once it is told where the notebook is."""
    source = ROOT / f"{page}.md"
    if source.exists():
        target = Path(app.outdir, "_sources", f"{page}.ipynb")
        target.parent.mkdir(parents=True, exist_ok=True)
        notebook = jupytext.read(source)
        notebook.metadata.pop("jupytext", None)
        jupytext.write(notebook, target)
        context["ipynb_source"] = f"{page}.ipynb"


def keep_intervals_whole(app: Any, tree: Any, page: str) -> None:
    """No line of prose breaks between an estimate and its interval."""
    for paragraph in tree.findall(nodes.paragraph):
        for text in list(paragraph.findall(nodes.Text)):
            if " ± " in text:
                text.parent.replace(text, nodes.Text(text.replace(" ± ", "\N{NBSP}±\N{NBSP}")))


def setup(app: Any) -> dict[str, bool]:
    # Its first import builds a font cache, and would say so inside a page.
    import matplotlib.font_manager  # noqa: F401

    sys.path.insert(0, str(ROOT))  # Sphinx loads this file alone, and not as part of `tools`
    from tools import equations

    if stale := equations.outdated():
        raise RuntimeError(f"The chapters have changed, and not {' or '.join(stale)}: run `make equations`.")
    os.environ["DUALPKG_PROGRESS"] = "0"
    app.connect("builder-inited", use_every_core)
    app.connect("source-read", depend_on_the_code)
    app.connect("doctree-resolved", keep_intervals_whole)
    app.connect("html-page-context", offer_notebook, priority=100)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
