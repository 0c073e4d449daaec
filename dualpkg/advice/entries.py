"""What each row of a survey sheet says: its cells as a name and three numbers."""

import difflib
import functools
import itertools
import math
import numbers
import re
import unicodedata
from collections import Counter, defaultdict
from typing import Any, NamedTuple

from .._support import checks
from .._support.checks import some
from .._support.tables import FORMULA_STARTS, readable
from . import numerals, totals
from .files import Source
from .header import COLUMNS, is_blank
from .rows import Row, Rows
from .workbook import RECALCULATE, Uncalculated

COMMENT = re.compile(r"#(?! ?\d)")  # "#12" is a site's name
ALIKE = 0.85  # of two names, as difflib measures it
MOST_COMPARED = 20_000  # pairs of names
# A terminal's colours, control codes other than white space, and marks of no width.
INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\0-\b\x0e-\x1b\x7f-\x9f\u200b\u200e\u200f\u202a-\u202e\ufeff]")
NONE_FOUND = {"none", "nd", "n.d.", "not detected", "absent", "nil", "zero"}
ZERO_COUNT = (
    "That is a finding and no missed survey, so do not leave the cell empty. If the states are logs, use "
    "log(count + 1) in every row and in the plan, or count a zero as half the least that can be detected"
)


class Entry(NamedTuple):
    line: int
    site: str
    season: int
    state: float  # this and the effort are NaN if missing
    effort: float


def entries_in(found: Rows) -> list[Entry]:
    source = found.source
    skipped = {row.line for row in found.rows if _is_remark(row)}
    if skipped:
        lines = [f"{source.unit} {line}" for line in sorted(skipped)]
        source.notes.append(f"Left out of {source.name}, as remarks or totals: {some(lines)}.")
    data = [row for row in found.rows if row.line not in skipped]
    texts = (cell for row in data for cell in (row.state, row.effort) if isinstance(cell, str))
    marks = numerals.marks_in(texts)
    read_text = functools.cache(functools.partial(_number_in, marks=marks, usual_mark=found.usual_mark))

    def number(row: Row, column: str) -> float:
        cell = getattr(row, column)
        if column == "state" and (meaning := _as_zero_count(cell)):
            raise source.fault(
                f"the state {_quoted(cell)} is not a number, {meaning}. {ZERO_COUNT}.", row.line
            )
        try:
            value = float(cell) if _is_number(cell) else read_text(_text(cell), column)
        except (ValueError, OverflowError) as error:
            raise source.fault(f"the {column} {_quoted(cell)} {error}.", row.line) from None
        if abs(value) > checks.LARGEST:
            raise source.fault(f"the {column} {_quoted(cell)} is too large. Keep it below 1e30.", row.line)
        return value

    def entry(row: Row) -> Entry:
        _require_calculated(source, row)
        site, season = _name(row.site), number(row, "season")
        if not site:
            raise source.fault("the site is empty. Name it in every row, with no merged cells.", row.line)
        if not season.is_integer():
            fix = "Give every row a whole number, such as the year."
            raise source.fault(f"the season {_quoted(row.season)} is not a whole number. {fix}", row.line)
        return Entry(row.line, site, int(season), number(row, "state"), number(row, "effort"))

    entries = _one_spelling(source, [entry(row) for row in data])
    if not marks and not found.is_mark_sure:
        _note_assumed_mark(found, data)
    _note_near_names(source, entries)
    _note_likely_totals(source, entries)
    return entries


def _require_calculated(source: Source, row: Row) -> None:
    for column in COLUMNS:
        cell = getattr(row, column)
        if isinstance(cell, Uncalculated):
            wanted = "a name" if column == "site" else "a number"
            cause = f"the {column} {_quoted(cell)} is not {wanted}, but a formula that was never calculated"
            raise source.fault(f"{cause}. {RECALCULATE}.", row.line)


def _as_zero_count(cell: Any) -> str | None:
    """How a state speaks of one, if it does."""
    text = numerals.tidied(_text(cell))
    if text in numerals.LOG_OF_ZERO:
        return "but what the log of a zero count gives"
    return "and may mean a zero count" if text in NONE_FOUND or re.match(r"< ?[\d.]", text) else None


def _note_assumed_mark(found: Rows, data: list[Row]) -> None:
    """For a sheet in which no number shows the decimal mark."""
    source, mark = found.source, found.usual_mark
    cells = ((row.line, cell) for row in data for cell in (row.state, row.effort) if isinstance(cell, str))
    for line, text in cells:
        if mark in text and numerals.is_ambiguous(text):
            value = readable(numerals.value(text, {mark}))
            source.notes.append(
                f"{source.name} does not show whether {mark!r} marks decimals or thousands. It was taken for "
                f"decimals, so {text.strip()} ({source.unit} {line}) is {value}. "
                "If it marks thousands, write the numbers without it."
            )
            return


def _note_likely_totals(source: Source, entries: list[Entry]) -> None:
    states: dict[str, dict[int, float]] = defaultdict(dict)
    for entry in entries:
        if not math.isnan(entry.state):
            states[entry.site][entry.season] = entry.state
    if suspects := totals.suspects(states):
        source.notes.append(
            f"These count as sites, but may be totals or averages: {some(list(map(repr, suspects)))}. "
            "If so, remove their rows, or start their names with #."
        )


def _number_in(text: str, column: str, marks: set[str], usual_mark: str) -> float:
    """`marks` are the decimal marks that the sheet shows. If it shows none, only the usual one is safe."""
    if column == "season":
        return numerals.whole(text)
    if not marks and usual_mark in text:
        marks = {usual_mark}
    return numerals.value(text, marks)


def _is_number(cell: Any) -> bool:
    return isinstance(cell, numbers.Real) and not isinstance(cell, bool)


def _text(cell: Any) -> str:
    return "" if cell is None or repr(cell) == "<NA>" else str(cell)  # the second is how pandas says None


def _quoted(cell: Any) -> str:
    return checks.quoted(_text(cell))


def _is_remark(row: Row) -> bool:
    """A total, a comment, a row of units, or a lone piece of text."""
    label = _name(row.site).lower()
    if COMMENT.match(label) or totals.is_label(label) or totals.is_label(_text(row.season)):
        return True
    if isinstance(row.state, Uncalculated):
        return False
    has_digits = any(character.isdigit() for character in f"{row.season}{row.state}{row.effort}")
    return not has_digits and (not label or is_blank(row.state))


def _name(cell: Any) -> str:
    if _is_number(cell):
        return "" if math.isnan(cell) else str(cell).removesuffix(".0")
    name = " ".join(unicodedata.normalize("NFC", INVISIBLE.sub("", _text(cell))).split())
    return name[1:] if name.startswith("'") and name[1:].startswith(FORMULA_STARTS) else name


def _one_spelling(source: Source, entries: list[Entry]) -> list[Entry]:
    """Names that differ only in their capitals are one site, under its commonest spelling."""
    counts = Counter(entry.site for entry in entries)
    usual: dict[str, str] = {}
    for name in sorted(counts, key=lambda name: (-counts[name], name)):
        usual.setdefault(name.casefold(), name)
    others = [f"{name!r} as {usual[name.casefold()]!r}" for name in counts if usual[name.casefold()] != name]
    if not others:
        return entries
    source.notes.append(f"Sites' names were read whatever their capitals: {some(others)}.")
    return [entry._replace(site=usual[entry.site.casefold()]) for entry in entries]


def _note_near_names(source: Source, entries: list[Entry]) -> None:
    """A slip in a name makes a site with one row, in a season that the real site lacks."""
    seasons = defaultdict(set)
    for entry in entries:
        seasons[entry.site].add(entry.season)
    if len({entry.season for entry in entries}) == 1:
        return
    by_number = defaultdict(list)  # plot 1 and plot 2 are alike on purpose
    for site in seasons:
        by_number[_digits(site)].append(site)

    lone = (entry for entry in entries if len(seasons[entry.site]) == 1)
    pairs = ((entry, other) for entry in lone for other in by_number[_digits(entry.site)])
    suspects = [
        f"{entry.site!r} ({source.unit} {entry.line}) as {other!r}"
        for entry, other in itertools.islice(pairs, MOST_COMPARED)
        if entry.season not in seasons[other]
        and difflib.SequenceMatcher(a=entry.site.casefold(), b=other.casefold()).ratio() >= ALIKE
    ]
    if suspects:
        source.notes.append(f"These count as different sites, but may be meant as one: {some(suspects)}.")


def _digits(name: str) -> str:
    return "".join(filter(str.isdigit, name))
