"""Modules that were released under another path, and still import by it. Every alias is here."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each old path, and the modules that now hold its names.
MOVED = {
    "dualpkg.bound": ("dualpkg.dp.market", "dualpkg.dp.shape", "dualpkg.dp.priced", "dualpkg.evaluation"),
    "dualpkg.general": ("dualpkg.deterministic.solver",),
    "dualpkg.optimal": ("dualpkg.dp.optimal", "dualpkg.evaluation"),
    "dualpkg.reproduce": ("dualpkg.examples.reproduce",),
    "dualpkg.symbolic": ("dualpkg.deterministic.symbolic",),
    "dualpkg.tables": ("dualpkg._support.tables",),
}


class OldPaths:
    """An import hook. It fills an old path with the public names of its successors, when asked for it."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED[module.__name__]:
            for name, value in vars(importlib.import_module(home)).items():
                if not name.startswith("_"):
                    setattr(module, name, value)


def keep_old_paths() -> None:
    sys.meta_path.append(OldPaths())
