import datetime
import zipfile

import openpyxl
import pytest
from files.file_samples import H, refusal, same

import beamcast

M = [[1.5 + 2j, -3.25], [0.5j, 4 - 1e-7j]]
ROWS = [["1.5+2i", -3.25], ["0.5i", "4-1E-07i"]]


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.bin")
        return tmp_path / "book.bin"

    return save


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in entries.values())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            archive.writestr(name, content.replace(old, new))
    return path


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        [
            ["Channels of 3 May"],
            [],
            [None, None, "h1", "h2"],
            [None, None, *ROWS[0]],
            [],
            [None, None, *ROWS[1]],
            ["end"],
        ],
        [[None, 0, 1], [0, *ROWS[0]], [1, *ROWS[1]]],
        [["Re 1", "Im 1", "Re 2", "Im 2"], [1.5, 2, -3.25, 0], ["# far"], [0, 0.5, " 4 ", -1e-7]],
        [["1,5+2i", -3.25], ["0,5i", "4-1E-07i"]],
        [["1.5+2i,-3.25"], ["0.5i,4-1e-7i"]],
        [["(1.5,2)", "(-3.25,0)"], ["(0,0.5)", "(4,-1e-7)"]],
    ],
)
def test_ways_to_lay_out_a_sheet(workbook, rows):
    same(beamcast.load(workbook(data=rows, about=[["Made by hand"]]), axes="user,antenna"), M)


def test_sheets_are_variables(workbook):
    path = workbook(real=H.real.round(9).tolist(), imag=H.imag.round(9).tolist())
    same(beamcast.load(path, axes="user,antenna"), H.real.round(9) + 1j * H.imag.round(9))
    path = workbook(**{"run 1": ROWS, "run 2": ROWS[::-1]})
    assert '--var "run 2"' in refusal(path)
    same(beamcast.load(path, "run 2", "user,antenna"), M[::-1])


def test_a_formula_gives_its_stored_value_and_is_never_evaluated(workbook):
    path = workbook(data=[ROWS[0], ["0.5i", "=2+2"]])
    assert "cell B2 of sheet data is a formula with no stored value" in refusal(path)
    same(beamcast.load(rewritten(path, b"<v />", b"<v>7</v>"), axes="user,antenna"), [M[0], [0.5j, 7]])


def test_a_wrong_declared_size_cuts_nothing_off(workbook):
    same(beamcast.load(rewritten(workbook(data=ROWS), b'ref="A1:B2"', b'ref="A1:A1"'), axes="user,antenna"), M)


def test_a_damaged_sheet_is_not_passed_over_for_another(workbook):
    path = workbook(data=[ROWS[0], ["0.5i", datetime.date(2024, 5, 1)], ROWS[1]], places=[[1.5, 2], [3, 4]])
    assert "row 2, column 2: '2024-05-01 00:00:00' is not a number" in refusal(path)


def test_a_sheet_that_declares_a_huge_area_is_refused(workbook):
    path = rewritten(workbook(data=ROWS), b'<row r="2"', b'<row r="2000000000"')
    assert "too large" in refusal(path)
