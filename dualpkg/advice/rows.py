"""The four columns of a survey sheet, from delimited text, a workbook or a table in Python."""

import contextlib
import csv
import io
import itertools
import os
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .._support import checks
from .files import MEGABYTE, InputError, Source, some

COLUMNS = ("site", "season", "state", "effort")
OTHER_HEADINGS = {"year": "season"}  # counts only if there is no column of the right name
HEADER_LINES = 50  # the header is among the first so many
DELIMITERS = ",;\t| "
USUAL_MARK = {";": ","}  # of decimals, where that is not a point

MOST_BYTES = 50 * MEGABYTE
MOST_UNPACKED = 400 * MEGABYTE  # of a workbook
MOST_ROWS = 1_000_000
SMALLER = "Remove the columns that are not needed, or split the sites between sheets"

ZIP = b"PK\x03\x04"
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
BRACKETED = re.compile(r"\(.*\)|\[.*\]")  # such as a unit

Line = tuple[int, Sequence[Any]]  # its number, and its cells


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
    usual_mark: str = "."


def read(surveys: Any) -> Rows:
    if not isinstance(surveys, str | os.PathLike):
        source = Source("surveys", unit="row")
        return Rows(source, _under_header(source, _of_table(surveys)))
    source = Source(os.fspath(surveys))
    content = source.read(MOST_BYTES, SMALLER)
    if content.startswith(OLD_WORKBOOK):
        raise source.fault("it is an old or a locked workbook. Save it as .xlsx with no password, or as CSV.")
    if content.startswith(ZIP):
        source.unit = "row"
        return Rows(source, _of_workbook(source, content))
    return _of_text(source, source.text(content))


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _heading(cell: Any) -> str:
    text = unicodedata.normalize("NFKC", str(cell)).lower()
    return "".join(re.findall(r"[^\W_]", BRACKETED.sub("", text))).removesuffix("s")


def _headings(cells: Sequence[Any]) -> list[str]:
    names = [_heading(cell) for cell in cells]
    stand_ins = {other: name for other, name in OTHER_HEADINGS.items() if name not in names}
    return [stand_ins.get(name, name) for name in names]


def _likeness(line: Line) -> int:
    """To a header: how many of the columns it names."""
    _, cells = line
    return len(set(COLUMNS) & set(_headings(cells)))


def _best_header(lines: Iterable[Line]) -> Line:
    return max(itertools.islice(lines, HEADER_LINES), key=_likeness, default=(1, []))


def _under_header(source: Source, lines: Iterator[Line]) -> list[Row]:
    top = list(itertools.islice(lines, HEADER_LINES))
    header_line, header = _best_header(top)
    places = _places(source, header_line, header)
    width = len(header)
    titles = [header[place] for place in places]

    rows = []
    for line, cells in itertools.chain(top, lines):
        if line > MOST_ROWS + HEADER_LINES:
            raise _too_long(source)
        if line <= header_line or all(map(is_blank, cells)):
            continue
        if not all(map(is_blank, cells[width:])):
            raise source.fault(
                f"it has {len(cells)} cells, and the header has {width}. "
                "Put quotes around a name or a number that holds the separator, or head each column.",
                line,
            )
        wanted = [cells[place] if place < len(cells) else None for place in places]
        if list(map(str, wanted)) != titles:  # two sheets that were joined have the header twice
            rows.append(Row(line, *wanted))
    return rows


def _places(source: Source, line: int, header: Sequence[Any]) -> list[int]:
    names = _headings(header)
    missing = [column for column in COLUMNS if column not in names]
    fix = f"The sheet needs a header that names the columns {some(list(COLUMNS), most=4)}."
    if len(missing) == len(COLUMNS):
        raise source.fault(f"no header was found in its first {HEADER_LINES} {source.unit}s. {fix}")
    if missing:
        raise source.fault(f"the header lacks {some(missing)}. {fix}", line)
    for column in COLUMNS:
        if names.count(column) > 1:
            raise source.fault(
                f"two columns are called {column}. Rename the one that is not to be used.", line
            )
    for other in OTHER_HEADINGS.keys() & names:
        source.notes.append(
            f"The column {other} was not used, since there is one called {OTHER_HEADINGS[other]}."
        )
    return [names.index(column) for column in COLUMNS]


def _too_long(source: Source) -> ValueError:
    return source.fault(f"it has more than the limit of {MOST_ROWS:,} rows. Split the sites between sheets.")


def _of_text(source: Source, text: str) -> Rows:
    if text.count("\n") > MOST_ROWS + HEADER_LINES:
        raise _too_long(source)
    top = list(itertools.islice(io.StringIO(text), HEADER_LINES))

    def likeness(delimiter: str) -> int:
        """Each line alone, so that a stray quote in a title hides nothing."""
        with contextlib.suppress(ValueError):
            return max((_likeness(next(_split(source, line, delimiter))) for line in top), default=0)
        return 0

    delimiter = max(DELIMITERS, key=likeness)
    rows = _under_header(source, _split(source, text, delimiter))
    return Rows(source, rows, USUAL_MARK.get(delimiter, "."))


def _split(source: Source, text: str, delimiter: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    fix = "Close each quote that is opened"
    line = 1
    try:
        for cells in reader:
            if _holds_rows(cells, delimiter):
                raise source.fault(f"a quote runs on over the rows below. {fix}.", line)
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise source.fault(f"it cannot be split into cells ({error}). {fix}.", line) from None


def _holds_rows(cells: list[str], delimiter: str) -> bool:
    """A cell may hold line breaks. But a later line with four parts and a season was meant as a row."""
    later_lines = (line.split(delimiter) for cell in cells for line in cell.split("\n")[1:])
    full_lines = (parts for parts in later_lines if len(parts) >= len(COLUMNS))
    return any(part.strip().isdigit() for parts in full_lines for part in parts)


def _of_workbook(source: Source, content: bytes) -> list[Row]:
    openpyxl = checks.optional("openpyxl", "xlsx", f"Reading {source.name}")

    with _unpacking(source):
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MOST_UNPACKED:
            raise source.fault(f"it unpacks to over the limit of {MOST_UNPACKED // MEGABYTE} MB. {SMALLER}.")
        saved, typed = (
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=as_saved)
            for as_saved in (True, False)
        )
        likeness = {page.title: _likeness(_best_header(_lines(page))) for page in saved.worksheets}
        complete = [title for title in likeness if likeness[title] == len(COLUMNS)]
        if len(complete) > 1:
            raise source.fault(f"the sheets {some(complete)} each hold surveys. Put them all on one sheet.")
        title = max(likeness, key=lambda title: likeness[title])
        return _under_header(source, _with_formulas(saved[title], typed[title]))


def _with_formulas(saved: Any, typed: Any) -> Iterator[Line]:
    """A formula that has no saved value stays as text, so that it cannot pass for a missed survey."""
    for (line, formulas), cells in zip(_lines(typed), saved.iter_rows(), strict=True):
        # A formula that came to empty text has no value either, but has the type of text.
        pairs = zip(cells, formulas, strict=True)
        yield line, [text if c.value is None and c.data_type != "str" else c.value for c, text in pairs]


def _lines(page: Any) -> Iterator[Line]:
    page.reset_dimensions()  # some programs state them wrongly
    return enumerate(page.iter_rows(values_only=True), start=1)


@contextlib.contextmanager
def _unpacking(source: Source) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it does not keep
            yield
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail in any layer
        raise source.fault(
            "it is damaged, or is not an .xlsx workbook. Save it as .xlsx or as CSV."
        ) from error


def _of_table(table: Any) -> Iterator[Line]:
    """The header, and then the rows from 1."""
    with contextlib.suppress(AttributeError, TypeError, ValueError):
        if isinstance(table, Mapping) or hasattr(table, "columns"):
            header = list(getattr(table, "columns", table))
            rows: list[Any] = list(zip(*(table[name] for name in header), strict=True))
        else:
            records = list(table)
            header = list(dict.fromkeys(name for record in records for name in record.keys()))  # noqa: SIM118
            rows = [[record.get(name) for name in header] for record in records]
        return enumerate([header, *rows])
    allowed = "a file's name, a data frame, a dict of equally long columns, or a list of dicts"
    raise checks.refuse("surveys", table, allowed)
