"""What a workbook or a code page could hide."""

import zipfile

import openpyxl
import pytest

import ucev
from tests.support import CASES, small_case

HEADER = ["name", "min_mw", "max_mw", "initial_h", "ramp_up_mw_per_h"]


def check(path):
    return ucev.check(small_case(thermal={"file": path}))


def test_an_error_cell_is_not_an_empty_one():
    with pytest.raises(ucev.InputError, match=r"row 2 \(A\): ramp_up_mw_per_h is '#REF!'"):
        ucev.check(CASES / "faults" / "excel-error-cell")


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#VALUE!", "=D4/2"])
def test_a_cell_with_no_value_is_refused(tmp_path, cell):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Units")
    for row in ([], [None, *HEADER], [None, "A", 0, 9, 1, 5], [None, "B", 0, 9, 1, cell]):
        sheet.append(row)
    book.save(tmp_path / "units.xlsx")
    with pytest.raises(ucev.InputError, match=r"row 4 \(B\): ramp_up_mw_per_h is") as caught:
        check(tmp_path / "units.xlsx")
    assert repr(cell) in str(caught.value)


def test_an_error_cell_in_an_open_document(tmp_path):
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    def cell(text, attributes='office:value-type="string"'):
        return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"

    ones = cell(1, 'table:number-columns-repeated="3" office:value-type="float" office:value="1"')
    error = cell(
        "#DIV/0!", 'table:formula="of:=1/0" office:value-type="string" office:string-value=""'
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(tmp_path / "units.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Units">{row(*map(cell, HEADER))}'
            f"{row(cell('A'), ones, error)}"
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    with pytest.raises(ucev.InputError, match="ramp_up_mw_per_h is '#DIV/0!'"):
        check(tmp_path / "units.ods")


def names_read(tmp_path, names, encoding):
    lines = ["name,mw", *(f"{name},1" for name in names)]
    (tmp_path / "names.csv").write_bytes("\n".join(lines).encode(encoding))
    table = ucev.read_table(tmp_path / "names.csv", lambda header: header.has("name"))
    table.load([0])
    return table.texts(0), table.warnings


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", "Łódź Bełchatów"),
        ("cp1250", "Łódź"),
        ("cp1250", "Gdańsk Opole"),
        ("cp1250", "Pątnów Ostrołęka Żerań"),
        ("iso8859-2", "Pątnów Świerże Łaziska"),
        ("cp1250", "Temelín Prunéřov Počerady Dětmarovice"),
        ("cp1250", "Mátra Gönyű Kelenföld"),
        ("cp1250", "Šoštanj Krško Peruća Čakovec"),
        ("cp1250", "Işalniţa Cernavodă"),
        ("cp1254", "Afşin Yatağan Çayırhan İzmir"),
        ("cp1257", "Elektrėnai Mažeikiai Panevėžys"),
        ("cp1257", "Rīga Pļaviņas Ķegums"),
        ("cp1251", "Костромская Пермская Сургутская"),
    ],
)
def test_other_code_pages_are_read_with_a_warning(tmp_path, encoding, names):
    read, warnings = names_read(tmp_path, names.split(), encoding)
    assert read == names.split() and "set encoding" in warnings[0]


@pytest.mark.parametrize(
    "names",
    [
        "Café Châtillon Saône Cœur Besançon Isère Noël Forêt",
        "Jänschwalde Lünen Großkrotzenburg Süd",
        "Ascó Vandellòs Peñarroya Cañón Nº1 1ª",
        "São Simões Tucuruí Covilhã Iguaçu",
        "Avedøre Kårstø Røa Værket Åbo",
        "Búrfell Hellisheiði Þeistareykir",
        "Forlì Città Cantù",
        "£/MWh m³ Nm³ MW² 20°C O’Brien “A” £20 £million µs",
    ],
)
def test_western_text_brings_no_warning(tmp_path, names):
    assert names_read(tmp_path, names.split(), "cp1252") == (names.split(), [])


def test_the_polish_units():
    problem = ucev.prepare(CASES / "faults" / "polish-code-page")
    assert list(problem.names("thermal.unit", "unit").labels) == ["Łódź", "Bełchatów"]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp949", "당진 보령"),
        ("cp949", "영흥"),
        ("cp932", "ガス"),
        ("big5", "台中 興達"),
        ("cp1251", "ГЭСА ЛАЕС"),
    ],
)
def test_code_pages_that_fit_equally_are_named(tmp_path, encoding, names):
    _, (warning,) = names_read(tmp_path, names.split(), encoding)
    assert f'encoding = "{encoding}" to read {names.split()[0]!r}' in warning


def test_chinese_that_fits_no_other_code_page_brings_no_warning(tmp_path):
    assert names_read(tmp_path, ["一号机组", "火电"], "gb18030") == (["一号机组", "火电"], [])
