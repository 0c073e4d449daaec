"""Finding a sheet's header, and the four columns that it names."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from .._support.checks import some
from .files import Source

COLUMNS = ("site", "season", "state", "effort")
OTHER_HEADINGS = {"year": "season"}  # counts only if there is no column of the right name
TOP_LINES = 50  # the header is among the first so many
BRACKETED = re.compile(r"\(.*\)|\[.*\]")  # such as a unit


class Line(NamedTuple):
    number: int
    cells: Sequence[Any]

    def at(self, places: list[int]) -> list[Any]:
        return [self.cells[place] if place < len(self.cells) else None for place in places]


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def likeness(line: Line) -> int:
    """To a header: how many of the columns it names."""
    return len(COLUMNS) - len(lacking(line))


def best(lines: Iterable[Line]) -> Line:
    return max(itertools.islice(lines, TOP_LINES), key=likeness, default=Line(1, []))


def lacking(header: Line) -> list[str]:
    names = _headings(header.cells)
    return [column for column in COLUMNS if column not in names]


def places(source: Source, header: Line) -> list[int]:
    """Of the columns, in their order."""
    names = _headings(header.cells)
    missing = lacking(header)
    fix = f"The sheet needs a header that names the columns {some(list(COLUMNS), most=4)}."
    if len(missing) == len(COLUMNS):
        raise source.fault(f"no header was found in its first {TOP_LINES} {source.unit}s. {fix}")
    if missing:
        raise source.fault(f"the header lacks {some(missing)}. {fix}", header.number)
    for column in COLUMNS:
        if names.count(column) > 1:
            raise source.fault(
                f"two columns are called {column}. Rename the one that is not to be used.", header.number
            )
    for other in OTHER_HEADINGS.keys() & names:
        source.notes.append(
            f"The column {other} was not used, since there is one called {OTHER_HEADINGS[other]}."
        )
    return [names.index(column) for column in COLUMNS]


def _heading(cell: Any) -> str:
    text = unicodedata.normalize("NFKC", str(cell)).lower()
    return "".join(re.findall(r"[^\W_]", BRACKETED.sub("", text))).removesuffix("s")


def _headings(cells: Sequence[Any]) -> list[str]:
    names = ["" if is_blank(cell) else _heading(cell) for cell in cells]
    stand_ins = {other: name for other, name in OTHER_HEADINGS.items() if name not in names}
    return [stand_ins.get(name, name) for name in names]
