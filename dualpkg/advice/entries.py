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
from .._support.tables import FORMULA_STARTS
from . import numerals, rows
from .files import Source, some
from .rows import Row, Rows

SUMMARY = re.compile(r"((grand |sub-?)?totals?|sum|mean|average|all sites)( \d{4})?:?")
COMMENT = re.compile(r"#(?! ?\d)")  # "#12" is a site's name
ALIKE = 0.85  # of two names, as difflib measures it
MOST_COMPARED = 20_000  # pairs of names
# A terminal's colours, control codes other than white space, and marks of no width.
INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\0-\b\x0e-\x1b\x7f-\x9f\u200b\u200e\u200f\u202a-\u202e\ufeff]")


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
        try:
            value = float(cell) if _is_number(cell) else read_text(_text(cell), column)
        except (ValueError, OverflowError) as error:
            raise source.fault(f"the {column} {_quoted(cell)} {error}.", row.line) from None
        if abs(value) > checks.LARGEST:
            raise source.fault(f"the {column} {_quoted(cell)} is too large. Keep it below 1e30.", row.line)
        return value

    def entry(row: Row) -> Entry:
        site, season = _name(row.site), number(row, "season")
        if not site:
            raise source.fault("the site is empty. Name it in every row, with no merged cells.", row.line)
        if not season.is_integer():
            fix = "Give every row a whole number, such as the year."
            raise source.fault(f"the season {_quoted(row.season)} is not a whole number. {fix}", row.line)
        return Entry(row.line, site, int(season), number(row, "state"), number(row, "effort"))

    entries = _one_spelling(source, [entry(row) for row in data])
    _note_near_names(source, entries)
    return entries


def _number_in(text: str, column: str, marks: set[str], usual_mark: str) -> float:
    """`marks` are the decimal marks that the sheet shows. If it shows none, only the usual one is safe."""
    if column == "season":  # 2,019 and 2.019 can only be a year
        whole = {value for value in numerals.readings(numerals.tidied(text)).values() if value.is_integer()}
        return min(whole, key=abs, default=math.nan)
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
    if SUMMARY.fullmatch(label) or COMMENT.match(label):
        return True
    has_digits = any(character.isdigit() for character in f"{row.season}{row.state}{row.effort}")
    return not has_digits and (not label or rows.is_blank(row.state))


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
