"""The four columns of a survey sheet, from delimited text, a workbook or a table in Python."""

import contextlib
import csv
import io
import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from .._support import checks
from . import header, numerals, workbook
from .files import MEGABYTE, Source
from .header import COLUMNS, TOP_LINES, Line, is_blank

DELIMITERS = ",;\t| "
USUAL_MARK = {";": ","}  # of decimals, where that is not a point

MOST_BYTES = 50 * MEGABYTE
MOST_UNPACKED = 400 * MEGABYTE  # of a workbook
MOST_ROWS = 1_000_000
SMALLER = "Remove the columns that are not needed, or split the sites between sheets"

ZIP = b"PK\x03\x04"
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


class Row(NamedTuple):
    """Cells as they were found: text, or in a workbook or a table any other value."""

    line: int
    site: Any
    season: Any
    state: Any
    effort: Any


class Rows(NamedTuple):
    source: Source
    rows: list[Row]
    usual_mark: str = "."  # of decimals, where no number shows which it is
    is_mark_sure: bool = False


def read(surveys: Any) -> Rows:
    if not isinstance(surveys, str | os.PathLike):
        source = Source("surveys", unit="row")
        return Rows(source, _rows(source, *_under_header(source, _of_table(surveys))))
    source = Source(os.fspath(surveys))
    content = source.read(MOST_BYTES, SMALLER)
    if content.startswith(OLD_WORKBOOK):
        raise source.fault("it is an old or a locked workbook. Save it as .xlsx with no password, or as CSV.")
    if content.startswith(ZIP):
        source.unit = "row"
        return Rows(source, _rows(source, *workbook.read(source, content, MOST_UNPACKED)))
    return _of_text(source, source.text(content))


def _under_header(source: Source, lines: Iterator[Line]) -> tuple[Line, Iterator[Line]]:
    """The headings of the four columns, and those columns' cells in the rows below."""
    top = list(itertools.islice(lines, TOP_LINES))
    headings = header.best(top)
    places = header.places(source, headings)
    width = len(headings.cells)
    if _have_row_names([line for line in top if line.number > headings.number], width, places):
        source.notes.append(f"The first column of {source.name} has no heading, and was taken for row names.")
        headings = Line(headings.number, ["", *headings.cells])
        places = [place + 1 for place in places]
    below = (line for line in itertools.chain(top, lines) if line.number > headings.number)
    filled = (line for line in below if not all(map(is_blank, line.cells)))
    wanted = (_narrowed(source, line, len(headings.cells), places) for line in filled)
    return Line(headings.number, headings.at(places)), wanted


def _narrowed(source: Source, line: Line, width: int, places: list[int]) -> Line:
    if not all(map(is_blank, line.cells[width:])):
        raise source.fault(
            f"it has {len(line.cells)} cells, and the header has {width}. "
            "Put quotes around a name or a number that holds the separator, or head each column.",
            line.number,
        )
    return Line(line.number, line.at(places))


def _have_row_names(lines: list[Line], width: int, places: list[int]) -> bool:
    """R's write.table starts each row with a name that has no heading.

    A decimal comma or a last column with no heading makes rows too long as well, so the seasons must agree.
    """
    rows = [line.cells for line in lines if len(line.cells) >= width]
    if not rows or any(len(cells) != width + 1 for cells in rows):
        return False
    names = {cells[0] for cells in rows}
    season = places[COLUMNS.index("season")]
    as_headed, shifted = ([cells[place] for cells in rows] for place in (season, season + 1))
    if len(names) < len(rows) or not _are_seasons(shifted):
        return False
    if not _are_seasons(as_headed):
        return True
    # Both could be seasons, as when the sites are numbered.
    overflows = not all(is_blank(cells[-1]) for cells in rows)
    return overflows and all(map(str.isdecimal, names)) and len(set(as_headed)) > 1


def _are_seasons(texts: list[str]) -> bool:
    """Most of them, since a row of totals has none."""
    return 2 * sum(not math.isnan(numerals.whole(text)) for text in texts) > len(texts)


def _rows(source: Source, headings: Line, lines: Iterable[Line]) -> list[Row]:
    # Two sheets that were joined have the header twice.
    data = (line for line in lines if list(map(str, line.cells)) != headings.cells)
    rows = [Row(line.number, *line.cells) for line in itertools.islice(data, MOST_ROWS + 1)]
    if len(rows) > MOST_ROWS:
        raise _too_long(source)
    return rows


def _too_long(source: Source) -> ValueError:
    return source.fault(f"it has more than the limit of {MOST_ROWS:,} rows. Split the sites between sheets.")


def _of_text(source: Source, text: str) -> Rows:
    # A spreadsheet also saves the empty rows that it has styled, and there may be a million.
    end = text.find("\n", len(text.rstrip(DELIMITERS + "\n")))
    text = text if end < 0 else text[: end + 1]
    if text.count("\n") > MOST_ROWS + TOP_LINES:
        raise _too_long(source)
    top = list(itertools.islice(io.StringIO(text), TOP_LINES))

    def likeness(delimiter: str) -> int:
        """Each line alone, so that a stray quote in a title hides nothing."""
        with contextlib.suppress(ValueError):
            return max((header.likeness(next(_split(source, line, delimiter))) for line in top), default=0)
        return 0

    delimiter = max(DELIMITERS, key=likeness)
    rows = _rows(source, *_under_header(source, _split(source, text, delimiter)))
    return Rows(source, rows, USUAL_MARK.get(delimiter, "."), is_mark_sure=delimiter == ",")


def _split(source: Source, text: str, delimiter: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    fix = "Close each quote that is opened"
    line = 1
    try:
        for cells in reader:
            if _holds_rows(cells, delimiter):
                raise source.fault(f"a quote runs on over the rows below. {fix}.", line)
            yield Line(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise source.fault(f"it cannot be split into cells ({error}). {fix}.", line) from None


def _holds_rows(cells: list[str], delimiter: str) -> bool:
    """A cell may hold line breaks. But a later line with four parts and a season was meant as a row."""
    later_lines = (line.split(delimiter) for cell in cells for line in cell.split("\n")[1:])
    full_lines = (parts for parts in later_lines if len(parts) >= len(COLUMNS))
    return any(part.strip().isdigit() for parts in full_lines for part in parts)


def _of_table(table: Any) -> Iterator[Line]:
    """The header, and then the rows from 1."""
    with contextlib.suppress(AttributeError, TypeError, ValueError):
        if isinstance(table, Mapping) or hasattr(table, "columns"):
            names = list(getattr(table, "columns", table))
            rows: list[Any] = list(zip(*(table[name] for name in names), strict=True))
        else:
            records = list(table)
            names = list(dict.fromkeys(name for record in records for name in record.keys()))  # noqa: SIM118
            rows = [[record.get(name) for name in names] for record in records]
        return itertools.starmap(Line, enumerate([names, *rows]))
    allowed = "a file's name, a data frame, a dict of equally long columns, or a list of dicts"
    raise checks.refuse("surveys", table, allowed)
