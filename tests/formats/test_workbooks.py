"""Workbooks and CSV files as spreadsheets make them and need them."""

import csv
import io
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from udbench import Instance, UdbenchError, load, report, validate, write_instance
from udbench.formats.tables import writing

ROWS = [["buyer", "soap", "oil"], ["ann", 9, 2], ["bo", 1, 8], ["cy", 7, 4]]
MARKET = Instance.from_matrix([row[1:] for row in ROWS[1:]])


def save(rows, change=lambda sheet: None, path="x.xlsx"):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(path)
    return path


def edit(path, *pairs):
    with zipfile.ZipFile(io.BytesIO(Path(path).read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            for before, after in pairs:
                content = content.replace(before, after)
            new.writestr(name, content)


def test_a_cell_has_the_15_digits_that_are_shown():
    for rows, path in (
        ([["buyer", "soap"], ["ann", 0.25], ["bo", 2]], "x.xlsx"),
        ([["item", "price"], ["soap", 0.25]], "p.xlsx"),
    ):
        edit(
            save(rows, path=path), (b">0.25<", b">2.1000000000000001<" if path == "x.xlsx" else b">2.1000000000000005<")
        )
    assert validate("x.xlsx", "p.xlsx").profit * 10 == 21
    assert load(save([["buyer", "soap"], ["ann", 0.7 * 3]])).ticks.tolist() == [21]


def test_a_table_may_start_anywhere_under_a_title():
    rows = [["Our survey"], [], *([None, None, *row] for row in ROWS)]
    assert load(save(rows)) == load(save(rows[2:]), layout="matrix", labels="both") == MARKET
    assert load(save([[], *([None, *row[1:]] for row in ROWS[1:])]), layout="matrix") == MARKET
    with pytest.raises(UdbenchError, match="line 6, field 5: 'x' is not a number"):
        load(save([*rows[:-1], [None, None, "cy", 7, "x"]]))
    assert validate(load(save(rows)), save([[], [None, "oil", 8], [None, "soap", 7]], path="p.xlsx")).profit == 22


def test_what_is_hidden_is_asked_about():
    def hide(sheet):
        sheet.row_dimensions[3].hidden = sheet.column_dimensions["D"].hidden = True

    rows = [[*row, extra] for row, extra in zip([*ROWS[:2], ["di", 5, 5], *ROWS[2:]], ["tea", 3, 5, 6, 2], strict=True)]
    with pytest.raises(UdbenchError, match=r"line 3: 'di' is hidden.*\n  field 4: 'tea' is hidden"):
        load(save(rows, hide))
    assert load("x.xlsx", hidden="drop") == load("x.xlsx", drop="line 3,tea") == MARKET
    assert load("x.xlsx", hidden="keep").to_matrix().shape == (4, 3)
    assert load("x.xlsx", keep="di,tea") == load("x.xlsx", hidden="keep")

    for options in ({"labels": "both"}, {"labels": "both", "layout": "matrix"}, {"items": "soap,oil"}):
        with pytest.raises(UdbenchError, match="'di' is hidden"):
            load("x.xlsx", **options)
    assert load("x.xlsx", items="soap,oil", hidden="drop") == MARKET


def test_a_span_of_items_does_not_settle_a_hidden_column_within_it():
    def hide(sheet):
        sheet.column_dimensions["C"].hidden = True

    save([[name, soap, extra, oil] for (name, soap, oil), extra in zip(ROWS, ["tea", 3, 6, 2], strict=True)], hide)
    with pytest.raises(UdbenchError, match="field 3: 'tea' is hidden"):
        load("x.xlsx", items="soap:oil")
    assert load("x.xlsx", items="soap:oil", hidden="drop") == load("x.xlsx", items="soap,oil") == MARKET


def test_a_merged_range_far_larger_than_the_table_costs_nothing():
    merged = b'</sheetData><mergeCells><mergeCell ref="E1:XFD1048576"/></mergeCells>'
    edit(save(ROWS), (b"</sheetData>", merged))
    assert load("x.xlsx") == MARKET


def test_cells_that_are_shown_in_different_currencies_are_refused():
    def show(*formats):
        return lambda sheet: [
            setattr(sheet[place], "number_format", x) for place, x in zip(("B2", "C3"), formats, strict=True)
        ]

    with pytest.raises(UdbenchError, match=r"'€8' and '\$9' \(line 2\) are in different currencies"):
        load(save(ROWS, show('"$"#,##0.00', "#,##0.00 [$€-407]")))
    assert load(save(ROWS, show("[$-409]0.00", "[$€-2] 0"))) == load(save(ROWS, show("[$$-409]0", '"$"0'))) == MARKET


def test_a_very_hidden_sheet_does_not_count_and_strict_open_xml_is_read():
    def add(sheet):
        sheet.parent.create_sheet("macro").append([1])
        sheet.parent["macro"].sheet_state = "veryHidden"

    assert load(save(ROWS, add)) == MARKET
    usual, strict = b"schemas.openxmlformats.org/%b/2006/%b", b"purl.oclc.org/ooxml/%b/%b"
    edit(
        "x.xlsx",
        *((usual % x, strict % x) for x in ((b"spreadsheetml", b"main"), (b"officeDocument", b"relationships"))),
    )
    assert load("x.xlsx") == MARKET


def named(*names):
    return Instance.from_matrix(pd.DataFrame(MARKET.to_matrix(), columns=names))


def test_any_name_is_written_whole_or_refused():
    write_instance("x.xlsx", instance := named("a\uffffb", "c\rd\x01e"))
    assert load("x.xlsx").names("item") == instance.names("item")
    write_instance("x.csv", instance, matrix=True)
    with open("x.csv", newline="", encoding="utf-8") as file:
        assert next(csv.reader(file))[1:] == instance.names("item")
    with pytest.raises(UdbenchError, match="32,767 characters"):
        write_instance("x.xlsx", named("a", "b" * 40_000))


def test_no_workbook_is_written_that_could_not_be_read_back(monkeypatch):
    instance = Instance.from_matrix([[123456.789012] * 60] * 60)
    write_instance("x.xlsx", instance)
    with zipfile.ZipFile("x.xlsx") as archive:
        monkeypatch.setattr(writing, "MAX_WORKBOOK_BYTES", sum(one.file_size for one in archive.infolist()))
    with pytest.raises(UdbenchError, match=r"write a \.csv file"):
        write_instance("y.xlsx", instance)


def test_a_reports_csv_tells_excel_that_it_is_utf_8():
    for name, opening in (("Café", b"\xef\xbb\xbfname"), ("Tea", b"name")):
        report(named(name, "oil"), [7, 8], output="r.csv")
        assert Path("r.csv").read_bytes().startswith(opening) and validate(named(name, "oil"), "r.csv").profit == 22
