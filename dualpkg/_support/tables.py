"""A small table that shows itself in a terminal and in a notebook."""

import csv
import html
import io
import math
from typing import Any

MOST_ROWS = 60  # a longer table is cut in the middle when it is shown
ROWS_AT_EACH_END = 5
PLAIN_ERRORS = 1e-7, 1e9  # an error outside these needs an exponent
GROUPED_NUMBERS = 9999.5, 1e9  # in a table, a number between these is written whole, with commas
PLAIN_NUMBERS = 1e-7, 1e15  # in a sentence, a number outside these needs an exponent
FORMULA_STARTS = ("=", "+", "-", "@")  # a spreadsheet runs a cell that starts with one of these


class Verbatim(str):
    """Text that a user wrote. In CSV, an apostrophe keeps a spreadsheet from taking it for a formula."""


def readable(value: float, digits: int = 6) -> str:
    """As people write it, such as 47,120 or 0.25. Only decimals are rounded, to so many digits in all."""
    smallest, largest = PLAIN_NUMBERS
    if not smallest <= abs(value) < largest:
        return f"{value:z.{digits}g}"
    text = f"{value:,.{_decimals(value, digits)}f}"
    return text.rstrip("0").removesuffix(".") if "." in text else text


def plus_minus(value: float, error: float | None, grouped: bool = False) -> str:
    """A value and its error, with enough decimals for two significant digits of the error.

    If they are `grouped`, their thousands are set off by commas.
    """

    def alone(number: float, digits: int = 6) -> str:
        return readable(number, digits) if grouped else f"{number:.{digits}g}"

    if error is None or math.isnan(error):
        return f"{alone(value)} ± undefined"
    smallest, largest = PLAIN_ERRORS
    if not smallest < error < largest:
        return f"{alone(value)} ± {alone(error, 2)}"
    form = f"z{',' if grouped else ''}.{_decimals(error, 2)}f"
    return f"{value:{form}} ± {error:{form}}"


def _decimals(value: float, digits: int) -> int:
    """How many show so many significant digits."""
    return max(0, digits - 1 - math.floor(math.log10(abs(value))))


class Table(list[dict[str, Any]]):
    """A list of rows, each a dict from column name to value. It shows itself as text or as HTML."""

    def to_csv(self) -> str:
        """Every row, at full precision."""
        text = io.StringIO()
        writer = csv.DictWriter(text, self._columns(), lineterminator="\n")
        writer.writeheader()
        writer.writerows({name: _inert(value) for name, value in row.items()} for row in self)
        return text.getvalue()

    def to_text(self) -> str:
        """Every row, rounded and in columns."""
        return _aligned(self._cells(most_rows=math.inf))

    def _columns(self) -> list[str]:
        return list(dict.fromkeys(name for row in self for name in row))

    def _cells(self, most_rows: float = MOST_ROWS) -> list[list[str]]:
        """The header and the rows that are shown, as text."""
        names = self._columns()
        rows = list(self)
        if len(rows) > most_rows:
            rows[ROWS_AT_EACH_END:-ROWS_AT_EACH_END] = [dict.fromkeys(names, "...")]
        return [names] + [[_text(row.get(name)) for name in names] for row in rows]

    def __repr__(self) -> str:
        return _aligned(self._cells())

    def _repr_html_(self) -> str:
        def line(tag: str, row: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"

        names, *rows = self._cells()
        body = "".join(line("td", row) for row in rows)
        return f'<table class="results"><thead>{line("th", names)}</thead><tbody>{body}</tbody></table>'


def _aligned(cells: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)) for row in cells)
    return "\n".join(line.rstrip() for line in lines)


def _inert(value: object) -> object:
    return f"'{value}" if isinstance(value, Verbatim) and value.startswith(FORMULA_STARTS) else value


def _text(value: object) -> str:
    if isinstance(value, float):
        smallest, largest = GROUPED_NUMBERS
        return f"{value:,.0f}" if smallest <= abs(value) < largest else f"{value:.4g}"
    return "" if value is None else str(value)
