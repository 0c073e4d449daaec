"""Each page as a notebook for plain Jupyter: the page's prose, between the cells that the build ran."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from nbformat import NotebookNode, v4

from .plain_markdown import Writer

PREFACE = """\
**Before you run this notebook,** install `dualpkg`, which needs Python 3.11 or later. It is not on PyPI: \
install it from a checkout of the book's repository. Run this in a cell, with the path of your checkout, \
and then restart the kernel.

```
%pip install /path/to/checkout
```

This is a page of *{book}*. The numbers in its prose are the book's, and do not change when you run the \
cells. Other chapters that it names are in the book."""


def offer(app: Any, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """The theme adds the download button once it is told where the notebook is."""
    executed = Path(app.env.mystnb_config.output_folder, f"{page}.ipynb")
    if tree is None or not executed.exists():
        return
    ran = v4.reads(executed.read_text(encoding="utf-8"))
    text = v4.writes(notebook(ran, tree, Writer(app.builder), app.config.html_title))
    target = Path(app.outdir, "_sources", f"{page}.ipynb")
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text(text, encoding="utf-8")
    # For download.js: from file://, a page may run a script but may not read a file.
    script = f"document.currentScript.notebook = {json.dumps(text)};\n"
    target.with_suffix(".ipynb.js").write_text(script, encoding="utf-8")
    context["ipynb_source"] = f"{page}.ipynb"


def notebook(ran: NotebookNode, tree: nodes.document, writer: Writer, book: str) -> NotebookNode:
    cells = [markdown(PREFACE.format(book=book))]
    prose: list[nodes.Node] = []
    done = 0

    def add(upto: int) -> None:
        """A cell that the page leaves out has no node, and later cells may need it all the same."""
        nonlocal done
        if text := writer.blocks(prose):
            cells.append(markdown(text))
        prose.clear()
        cells.extend(code(cell) for cell in ran.cells[done:upto] if is_kept(cell))
        done = upto

    for node in parts(tree):
        if node.get("nb_element") == "cell_code":
            add(node["cell_index"] + 1)
            prose.extend(node.findall(nodes.caption))
        else:
            prose.append(node)
    add(len(ran.cells))
    if works := sorted({link["reftitle"] for link in tree.findall(nodes.reference) if is_citation(link)}):
        entries = (f"- {writer.inline(nodes.Text(work))}" for work in works)
        cells.append(markdown("\n".join(["## Works cited\n", *entries])))

    for place, cell in enumerate(cells):
        cell["id"] = f"cell-{place}"
    metadata = {key: ran.metadata[key] for key in ("kernelspec", "language_info") if key in ran.metadata}
    return nbformat.from_dict({"nbformat": 4, "nbformat_minor": 5, "metadata": metadata, "cells": cells})


def parts(node: Any) -> Iterator[Any]:
    """The page's blocks in order, taken out of their sections."""
    for child in node.children:
        yield from parts(child) if isinstance(child, nodes.section) else [child]


def is_citation(link: nodes.reference) -> bool:
    """It leads to an unnamed entry of the bibliography, whose text it carries as a tooltip."""
    return "reftitle" in link and bool(re.search(r"#id\d+$", link.get("refuri", "")))


def is_kept(cell: NotebookNode) -> bool:
    return cell.cell_type == "code" and "claims" not in cell.metadata.get("tags", [])


def markdown(text: str) -> dict[str, Any]:
    return {"cell_type": "markdown", "metadata": {}, "source": text}


def code(cell: NotebookNode) -> dict[str, Any]:
    tags = cell.metadata.get("tags", [])
    outputs = [] if {"remove-cell", "remove-output"} & set(tags) else cell.outputs
    return {**cell, "metadata": {"tags": tags} if tags else {}, "outputs": outputs}
