"""`python -m tools.chapter NAME` builds one chapter alone. Its links to other chapters stay plain text.

A chapter that cites is built with the page that holds the bibliography, so that a wrong key is an error.
"""

import os
import subprocess
import sys
from pathlib import Path

import yaml  # type: ignore[import-untyped]

from . import processes

BIBLIOGRAPHY = "related"

names, name = sorted(path.stem for path in Path("book").glob("*.md")), sys.argv[-1]
if name not in names:
    sys.exit(f"There is no chapter {name!r}: choose from {', '.join(names)}.")
folder = Path("_build/chapters", name).resolve()
folder.mkdir(parents=True, exist_ok=True)
config = yaml.safe_load(Path("_config.yml").read_text(encoding="utf-8"))
config["sphinx"]["local_extensions"] = {"sphinx_hooks": str(Path("tools").resolve())}
config["sphinx"]["config"]["suppress_warnings"] = ["myst.xref_missing", "myst.domains", "ref"]
config["sphinx"]["config"]["redirects"] = {}  # they lead to chapters that are not built
(folder / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
contents = f"format: jb-book\nroot: book/{name}\n"
if name != BIBLIOGRAPHY and "{cite" in Path("book", f"{name}.md").read_text(encoding="utf-8"):
    contents += f"chapters:\n  - file: book/{BIBLIOGRAPHY}\n"
(folder / "_toc.yml").write_text(contents, encoding="utf-8")
options = ["--config", folder / "_config.yml", "--toc", folder / "_toc.yml", "--path-output", folder]
os.environ.setdefault(processes.THREADS, str(processes.CORES))  # no other chapter needs one
builder = Path(sys.executable).with_name("jupyter-book")
sys.exit(subprocess.call([builder, "build", ".", "--warningiserror", *map(str, options)]))
