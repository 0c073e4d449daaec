"""`python -m tools.equations` writes dualpkg/model.py and dualpkg/equations.py from the chapters.

It reads neither of them, so it works when they are missing or broken.
"""

import sys
from pathlib import Path
from typing import Any

from . import lambdify, tangle

ROOT = Path(__file__).resolve().parent.parent


def generated(root: Path = ROOT) -> dict[str, str]:
    """The text that each generated file should have, by its path in the repository."""
    cells = list(tangle.tagged_cells(root))
    model: dict[str, Any] = tangle.run(cells)
    formulas = {name: value for name, value in model.items() if isinstance(value, model["Formula"])}
    return {
        "dualpkg/model.py": tangle.source(cells),
        "dualpkg/equations.py": lambdify.source(formulas),
    }


def outdated(root: Path = ROOT) -> dict[str, str]:
    """Those of the generated files that are missing, or do not match the chapters."""
    return {name: text for name, text in generated(root).items() if _text_of(root / name) != text}


def _text_of(path: Path) -> str | None:
    return path.read_text(encoding="utf-8", errors="replace") if path.exists() else None


def main(root: Path = ROOT) -> None:
    try:
        changes = outdated(root)
    except tangle.ModelError as error:
        sys.exit(f"Nothing was written. {error}")
    # A file that is up to date is left alone, or the book would rerun every chapter.
    for name, text in changes.items():
        (root / name).write_text(text, encoding="utf-8")
        print(f"Wrote {name}")


if __name__ == "__main__":
    main()
