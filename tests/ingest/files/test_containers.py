"""Archives and workbooks give what their CSV would."""

import gzip
import io
import struct
import zipfile
from datetime import date, datetime, timedelta

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt
from openpyxl.utils.datetime import MAC_EPOCH

from pfnc_tasks.ingest.files import limits
from pfnc_tasks.ingest.files.formats import delimited, spreadsheet
from pfnc_tasks.ingest.files.formats.ods import open_ods

DAY = date(2024, 3, 13)
ROWS = [("0970", 22, 0.125), ("0970", 23, 0.07), ("0970", 24, 1.0)]
AS_SHOWN = [
    ("0970", "2024-03-13 22:00:00", 12.5),
    ("0970", "2024-03-13 23:00:00", 7),
    ("0970", "2024-03-14 00:00:00", 100),
]
HEADER = ["site", "date", "time", "occupancy"]
FORMATS = ["0000", "yyyy-mm-dd", "hh:mm", "0.0%"]


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def saved(book):
    book.save(content := io.BytesIO())
    return content.getvalue()


def xlsx(in_1904=False, rows=ROWS, formats=FORMATS):
    book = openpyxl.Workbook()
    book.epoch = MAC_EPOCH if in_1904 else book.epoch
    book.active.append(HEADER)
    for site, hour, share in rows:
        book.active.append([int(site), DAY, hour / 24, share])
        for cell, shown in zip(book.active[book.active.max_row], formats, strict=True):
            cell.number_format = shown
    return saved(book)


def xls(in_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = in_1904
    sheet = book.add_sheet("Data")
    for column, name in enumerate(HEADER):
        sheet.write(0, column, name)
    for row, (site, hour, share) in enumerate(ROWS, 1):
        for column, value in enumerate([int(site), DAY, hour / 24, share]):
            sheet.write(row, column, value, xlwt.easyxf(num_format_str=FORMATS[column]))
    return saved(book)


def ods(more=""):
    def cell(kind, attribute, value, shown):
        attributes = f'office:value-type="{kind}" office:{attribute}="{value}"'
        return f"<table:table-cell {attributes}><text:p>{shown}</text:p></table:table-cell>"

    rows = ["".join(cell("string", "string-value", name, name) for name in HEADER)]
    rows += [
        cell("float", "value", int(site), site)
        + cell("date", "date-value", DAY, DAY)
        + cell("time", "time-value", f"PT{hour}H00M00S", hour)
        + cell("percentage", "value", share, share)
        for site, hour, share in ROWS
    ]
    base = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = " ".join(f'xmlns:{name}="{base}:{name}:1.0"' for name in ("office", "table", "text"))
    indent = '<table:table-cell table:number-columns-repeated="2"/>'
    body = "".join(f"<table:table-row>{indent}{row}</table:table-row>" for row in rows)
    blank = f'<table:table-row table:number-rows-repeated="3">{indent}</table:table-row>'
    table = f'<office:spreadsheet><table:table table:name="Data">{blank}{body}{more}</table:table></office:spreadsheet>'
    table = f"<office:body>{table}</office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": f'<manifest:manifest xmlns:manifest="{base}:manifest:1.0"/>',
            "content.xml": f"<office:document-content {spaces}>{table}</office:document-content>",
        }
    )


@pytest.mark.parametrize(
    "content", [xlsx(), xlsx(True), xls(), xls(True), ods()], ids=["xlsx", "xlsx 1904", "xls", "xls 1904", "ods"]
)
def test_a_workbook_gives_what_it_shows(loader, content):
    loader.load(content)
    assert loader.rows() == AS_SHOWN


def test_a_percent_sign_that_is_only_a_label_does_not_scale(loader):
    loader.load(xlsx(formats=[*FORMATS[:3], '0.0"%"']))
    assert list(loader.table().occupancy) == [0.125, 0.07, 1]


def test_formulas_with_no_stored_result_are_reported(loader):
    assert "'occupancy' has formulas with no stored result" in loader.refusal(
        xlsx(rows=[(1, h, "=1/8") for h in (1, 2)])
    )
    assert "'(formula with no stored result)' in row 5" in loader.load(xlsx(rows=[*ROWS, ("0970", 21, "=1/8")]))


def test_an_ods_cell_that_stands_for_billions_is_refused(loader):
    cell = '<table:table-cell table:number-columns-repeated="9000" office:value-type="float" office:value="1"/>'
    row = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    assert "larger than the limit" in loader.refusal(ods(row))


def day_of(day, first, site="site,"):
    times = (datetime(2024, 3, day) + timedelta(hours=hour) for hour in range(3))
    return "\n".join([f"{site}time,flow", *(f"{site and 'A,'}{time},{first + n}" for n, time in enumerate(times))])


def test_an_archive_loads_its_tables_and_says_what_it_passes_over(loader):
    members = {
        "export/a/13.csv": day_of(13, 10),
        "export/b/14.csv.gz": gzip.compress(day_of(14, 20).encode()),
        "export/README.txt": "About these counts",
        "export/sites.csv": "site,installed,miles\nA,2020-01-31,0.5\nB,2021-02-28,0.7",
        "__MACOSX/export/._13.csv": b"\0\5\26\7",
    }
    out = loader.load(zipped(members), name="counts.zip")
    assert list(loader.table().flow) == [10, 11, 12, 20, 21, 22]
    assert "README.txt was passed over" in out
    assert "sites.csv was passed over" in out


def test_a_bad_member_is_refused_and_the_others_load(loader):
    error = loader.refusal(zipped({"a.csv": day_of(13, 10), "b.csv": day_of(14, 20) + ",5,5"}))
    assert "1 of 2 files could not be loaded" in error
    assert len(loader.table()) == 3


def test_folders_tell_apart_files_that_name_no_detector(loader):
    members = {
        f"all/{site}/2024/{day}/counts.csv": day_of(day, first, site="")
        for site, first in (("north", 10), ("south", 50))
        for day in (13, 14)
    }
    loader.load(zipped(members))
    assert loader.table().detector.value_counts().to_dict() == {"north/counts": 6, "south/counts": 6}


def test_a_members_name_is_never_a_path(loader, tmp_path, monkeypatch):
    (scratch := tmp_path / "a" / "b").mkdir(parents=True)
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    loader.load(zipped({"../../up.csv": day_of(13, 10), f"{tmp_path}/absolute.csv": day_of(14, 20)}), name="x.zip")
    assert len(loader.table()) == 6
    assert {path.name for path in tmp_path.rglob("*") if path.is_file()} == {"x.zip", "pfnc.toml", "readings.db"}


def test_an_archive_is_refused_by_its_declared_size_and_held_to_it(loader, monkeypatch):
    content = bytearray(zipped({"a.csv": day_of(13, 10), "b.csv": day_of(14, 10)}))
    with monkeypatch.context() as patch:
        patch.setattr(limits, "MAX_UNPACKED_BYTES", 150)
        assert "larger than the limit of 150 bytes" in loader.refusal(bytes(content))
    content = bytearray(zipped({"a.csv": day_of(13, 10)}))
    struct.pack_into("<I", content, content.index(b"PK\x01\x02") + 24, 50)
    assert "damaged" in loader.refusal(bytes(content))


def test_an_oversize_gzip_file_is_refused_from_its_first_part(loader, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 150_000_000)
    monkeypatch.setattr(delimited, "_PART_BYTES", 50_000_000)
    megabyte = gzip.compress(b"A,2024-03-13 08:00,5\n" * 50_000)
    # Were it read on, the damage after 100 MB would be found before the limit is reached.
    assert "larger than the limit" in loader.refusal(megabyte * 100 + b"x" * len(megabyte) * 400)


def test_a_member_s_name_may_be_utf8_without_saying_so(loader):
    loader.load(zipped({"M__nster.csv": day_of(13, 10, site="")}).replace(b"M__nster", "Münster".encode()))
    assert set(loader.table().detector) == {"Münster"}


@pytest.mark.parametrize("method", [zipfile.ZIP_LZMA, zipfile.ZIP_BZIP2])
def test_a_damaged_member_is_refused_whatever_packed_it(loader, method):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as archive:
        archive.writestr("a.csv", day_of(13, 10))
    content = stream.getvalue()
    assert "damaged" in loader.refusal(content[:44] + b"\xff" * 12 + content[56:])


@pytest.mark.parametrize("text", ["x" * 20_000, '<text:s text:c="20000"/>'], ids=["letters", "spaces"])
def test_an_ods_text_that_is_repeated_past_the_limit_is_refused(loader, text):
    cell = f'<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>'
    row = f'<table:table-row table:number-rows-repeated="50000">{cell}</table:table-row>'
    assert "repeated and empty cells" in loader.refusal(ods(row))


def test_a_parquet_text_that_is_repeated_past_the_limit_is_refused(loader):
    texts = pa.DictionaryArray.from_arrays(pa.array([0] * 50_000, pa.int32()), ["x" * 20_000])
    pq.write_table(pa.table({"site": texts}), path := loader.folder / "a.parquet", store_schema=False)
    assert "repeated and empty cells" in loader.refusal(path)


@pytest.mark.parametrize(("place", "words"), [("A2000000000", "stray cell below row"), ("XFD5", "empty cells")])
def test_a_far_cell_of_a_workbook_is_refused(loader, monkeypatch, place, words):
    monkeypatch.setattr(spreadsheet, "_LAST_ROW", 1000)
    monkeypatch.setattr(limits, "MAX_REPEATED_BYTES", 1000)
    with zipfile.ZipFile(io.BytesIO(xlsx())) as book:
        members = {name: book.read(name) for name in book.namelist()}
    row = f'<row r="{place.lstrip("AXFD")}"><c r="{place}"><v>1</v></c></row></sheetData>'
    members["xl/worksheets/sheet1.xml"] = members["xl/worksheets/sheet1.xml"].replace(b"</sheetData>", row.encode())
    assert words in loader.refusal(zipped(members))


@pytest.mark.parametrize(
    ("value", "shown", "text"),
    [("2024-03-13T00:00:00", "13.03.24", "2024-03-13"), ("2024-03-13", "13.03.24 00:00", "2024-03-13 00:00:00")],
)
def test_an_ods_midnight_is_a_bare_date_unless_it_shows_a_time(loader, value, shown, text):
    cell = f'<table:table-cell office:value-type="date" office:date-value="{value}"><text:p>{shown}</text:p>'
    path = loader.file(ods(f"<table:table-row>{cell}</table:table-cell></table:table-row>"))
    assert next(open_ods(path)["Data"].blocks()).row(-1)[0] == text
