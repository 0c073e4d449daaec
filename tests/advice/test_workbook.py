"""Workbooks as spreadsheets and libraries write them."""

import io
import re
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font

from dualpkg.advice import sheet, workbook

HEADER = ["site", "season", "state", "effort"]
SURVEYS = [HEADER, ["a", 2024, 1.5, 1], ["a", 2025, 0.5], ["b", 2024, 2.5, 0], ["b", 2025, 3.5]]
STATES = [[1.5, 2.5], [0.5, 3.5]]

# What each program says about calculation.
XLSXWRITER = '<calcPr calcId="124519" fullCalcOnLoad="1"/>'
XLSXWRITER_MANUAL = '<calcPr calcId="124519" calcMode="manual" calcOnSave="0"/>'
EXCEL = '<calcPr calcId="191029"/>'
LIBREOFFICE = '<calcPr iterateCount="100" refMode="A1" iterate="false" iterateDelta="0.0001"/>'
OPENXLSX = ""


def book_of(**pages):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, lines in pages.items():
        page = book.create_sheet(title)
        for line in lines:
            page.append(line)
    return book


def formula(saved, kind="n"):
    value = "" if saved is None else f"<v>{saved}</v>"
    return f't="{kind}"><f>LN(E2)</f>{value}'


@pytest.fixture
def read(tmp_path):
    def reader(book, calculation=EXCEL, **cells):
        """Each of the `cells` is replaced by some XML."""
        plain, path = io.BytesIO(), tmp_path / "surveys.xlsx"
        book.save(plain)
        with zipfile.ZipFile(plain) as original, zipfile.ZipFile(path, "w") as archive:
            for name in original.namelist():
                text = re.sub("<calcPr.*?/>", calculation, original.read(name).decode())
                for place, xml in cells.items():
                    text = re.sub(f'<c r="{place}".*?</c>', f'<c r="{place}" {xml}</c>', text)
                archive.writestr(name, text)
        return sheet.read(path, 5)

    return reader


@pytest.mark.parametrize(
    ("place", "column"), [("A2", "site"), ("B2", "season"), ("C2", "state"), ("D2", "effort")]
)
@pytest.mark.parametrize(
    ("calculation", "xml"),
    [
        (XLSXWRITER, formula(0)),
        (XLSXWRITER_MANUAL, formula(0)),
        (XLSXWRITER, formula("")),
        (OPENXLSX, formula(None, "str")),
    ],
)
def test_a_formula_that_was_never_calculated_is_refused(place, column, calculation, xml, read):
    with pytest.raises(
        ValueError, match=f"row 2: the {column} '=LN.E2.' .* Open the workbook in Excel and save"
    ):
        read(book_of(surveys=SURVEYS), calculation, **{place: xml})


@pytest.mark.parametrize("calculation", [EXCEL, LIBREOFFICE])
def test_formulas_that_rightly_come_to_zero_are_read(calculation, read):
    found = read(book_of(surveys=SURVEYS), calculation, **{f"C{row}": formula(0) for row in range(2, 6)})
    assert found.states.tolist() == [[0, 0], [0, 0]] and not found.source.notes


def test_values_that_a_library_was_told_are_read(read):
    told = {"C2": formula(1.5), "C3": formula(0)}
    found = read(book_of(surveys=SURVEYS), XLSXWRITER, **told)
    assert found.states[:, 0].tolist() == [1.5, 0] and not found.source.notes
    [note] = read(book_of(surveys=SURVEYS), XLSXWRITER, **told, D2=formula(0)).source.notes
    assert "Every formula for effort" in note


def test_a_formula_that_is_not_needed_may_be_uncalculated(read):
    lines = [[*HEADER, "check"], [*SURVEYS[1], "=C2"], *SURVEYS[2:], ["Total", None, "=SUM(C2:C5)"]]
    assert read(book_of(surveys=lines)).states.tolist() == STATES


def test_the_error_of_a_zero_count(read):
    with pytest.raises(ValueError, match="row 3: the state '#NUM!' .* zero count"):
        read(book_of(surveys=SURVEYS), C3=formula("#NUM!", "e"))


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ([HEADER[:3], ["a", 2026, 0.1]], "its header lacks effort"),
        ([[*HEADER[:3], "dose"], ["c", 2024, 0.1, 1]], "its header lacks effort"),
        ([["site", "state"], ["a", 0.1]], "its header lacks season and effort"),
        ([["a", 2026, 0.1]], "no header"),
    ],
)
def test_a_worksheet_that_is_left_out_is_named(lines, reason, read):
    found = read(book_of(other=lines, surveys=SURVEYS))
    [note] = found.source.notes
    assert found.states.tolist() == STATES and f"not 'other' ({reason})" in note


def test_a_worksheet_with_no_data_is_passed_over(read):
    found = read(book_of(template=[HEADER], about=[["Counted in 2024"]], empty=[], surveys=SURVEYS))
    assert found.states.tolist() == STATES and not found.source.notes


def test_styled_cells_and_side_notes_are_passed_over(read, monkeypatch):
    book = book_of(surveys=SURVEYS)
    book["surveys"]["G3"] = "flooded"
    for place in "A1048576", *(f"XFD{row}" for row in range(1, 1001)):
        book["surveys"][place].font = Font(bold=True)
    monkeypatch.setattr(workbook, "MOST_CELLS", 20)  # so nothing else is gone through
    found = read(book)
    assert found.states.tolist() == STATES and not found.source.notes
    monkeypatch.setattr(workbook, "MOST_CELLS", 19)
    with pytest.raises(ValueError, match="5 rows and 4 columns are over the limit of 19 cells"):
        read(book)
