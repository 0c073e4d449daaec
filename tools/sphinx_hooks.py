"""What the book needs from Sphinx: every core, fresh numbers, whole intervals, pages as notebooks."""

import os
import sys
from pathlib import Path
from typing import Any

from docutils import nodes

ROOT = Path(__file__).resolve().parent.parent


def depend_on_the_code(app: Any, *_: Any) -> None:
    """Sphinx then runs every page again after an edit to the code that the pages call."""
    for path in (*ROOT.glob("dualpkg/**/*.py"), *ROOT.glob("benchmarks/*.py"), ROOT / "requirements.txt"):
        app.env.note_dependency(str(path))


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
    from tools import downloads, equations, parallel, processes, warm

    os.environ.update(processes.SETTINGS | processes.SHARING, DUALPKG_PROGRESS="0")
    os.environ.setdefault(processes.THREADS, str(processes.THREADS_EACH))
    warm.start()
    if stale := equations.outdated():
        raise RuntimeError(f"The chapters have changed, and not {' or '.join(stale)}: run `make equations`.")
    app.connect("builder-inited", parallel.begin)
    app.connect("env-updated", parallel.end)
    app.connect("source-read", depend_on_the_code)
    app.connect("doctree-resolved", keep_intervals_whole)
    app.connect("html-page-context", downloads.offer, priority=100)
    return {"parallel_read_safe": True}
