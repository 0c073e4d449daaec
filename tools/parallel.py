"""Sphinx runs the chapters on every core. Jupyter Book has no option for this."""

from typing import Any

import sphinx.builders

from . import kernels, processes

# These keep no state while pages are read, but do not say so.
SAFE_EXTENSIONS = "sphinx-mathjax-offline", "sphinx_multitoc_numbering", "sphinx_jupyterbook_latex"


def begin(app: Any) -> None:
    kernels.use_socket_files()
    for name in app.extensions.keys() & SAFE_EXTENSIONS:
        app.extensions[name].parallel_read_safe = True
    type(app.env.get_domain("prf")).merge_domaindata = _nothing_to_merge
    sphinx.builders.make_chunks = _one_page_at_a_time  # type: ignore[assignment]
    app.parallel = processes.PROCESSES


def end(app: Any, environment: Any) -> None:
    """Writing the pages takes seconds, so one process does it."""
    app.parallel = 1


def _one_page_at_a_time(pages: list[str], count: int) -> list[list[str]]:
    """Sphinx would deal the pages in fixed lots, and one process would finish long before another.

    It takes waiting pages from the end. So the longest go there, and the last to start are quick.
    """
    return [[page] for page in sorted(pages, key=_length)]


def _length(page: str) -> int:
    return (processes.ROOT / f"{page}.md").stat().st_size


def _nothing_to_merge(domain: Any, pages: Any, data: Any) -> None:
    """sphinx-proof merges its theorems by itself, but its domain lacks this method."""
