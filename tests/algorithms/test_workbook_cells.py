"""The workbook writes its own cells. They read back like those that XlsxWriter writes."""

import io
import zipfile
from contextlib import closing

import openpyxl
import pytest
import xlsxwriter
from ftth_designer.algorithms.pack import sheet as sheet_module
from ftth_designer.algorithms.pack.book import Book
from ftth_designer.algorithms.pack.sheet import Formula
from ftth_designer.solver.core.errors import InputError

TEXTS = ["a<b&c>\"'", " wide ", "two\nlines\t", "\r\x07\ufffe", "_x0041_", "=1+1", "é 😀", "]]>", "x" * 40_000]
NUMBERS = [0, -7, 10**14 + 1, 0.1 + 0.2, 1e-9, -1.5e20]
LOOKS = [{"bold": True}, {"bg_color": "#FFF9DB", "num_format": "0.0%"}, {"bottom": 1, "align": "center"}]


def cells(content, **options):
    with closing(openpyxl.load_workbook(io.BytesIO(content), **options)) as book:
        return [
            (cell.coordinate, cell.value, cell.data_type, repr((cell.font, cell.fill, cell.border)), cell.number_format)
            for row in book["It's"].iter_rows()
            for cell in row
            if cell.value is not None
        ]


@pytest.mark.parametrize("options", [{}, {"data_only": True}, {"read_only": True}])
def test_cells_read_back_like_those_of_xlsxwriter(options, tmp_path):
    values = [*TEXTS, None, *NUMBERS, "", Formula('IF(B2<1,"a"&"b",2)', 2.5)]
    theirs = io.BytesIO()
    with (
        closing(Book("Title", tmp_path)) as book,
        xlsxwriter.Workbook(theirs, {"constant_memory": True}) as reference,
    ):
        book.sheet("Empty")
        sheet = book.sheet("It's")
        expected = reference.add_worksheet("It's")
        for row, look in enumerate(LOOKS):
            book.put(sheet, 2 * row, values, 10 * row, **look)
            style = reference.add_format(look)
            for column, value in enumerate(values, 10 * row):
                if isinstance(value, Formula):
                    expected.write_formula(2 * row, column, value.text, style, value.value)
                elif value in TEXTS:
                    expected.write_string(2 * row, column, value, style)
                else:
                    expected.write(2 * row, column, value, style)
    found = cells(book.packed(), **options)
    assert len(found) == len(LOOKS) * (len(values) - 2)
    assert found == cells(theirs.getvalue(), **options)


def test_what_no_cell_can_hold_leaves_the_file_readable(tmp_path):
    with closing(Book("Title", tmp_path)) as book:
        book.put(book.sheet("It's"), 0, [float("nan"), float("inf"), "half \ud83d", "😀" * 20_000])
    content = book.packed()
    assert zipfile.ZipFile(io.BytesIO(content)).testzip() is None
    assert [value for _, value, *_ in cells(content)] == ["half _xD83D_", "😀" * 16_383]


def test_a_list_too_long_for_a_sheet_is_refused_and_not_cut_short(monkeypatch, tmp_path):
    monkeypatch.setattr(sheet_module, "_MOST_ROWS", 3)
    with closing(Book("Title", tmp_path)) as book:
        book.table(book.sheet("Fits"), {"Client": [1, 2]})
        with pytest.raises(InputError, match="sheet 'Homes' would have more than the 3 rows"):
            book.table(book.sheet("Homes"), {"Client": [1, 2, 3]})
