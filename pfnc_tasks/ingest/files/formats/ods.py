"""OpenDocument spreadsheets. Calamine gives the values, and the XML says which cells show something else."""

import re
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from python_calamine import CalamineSheet, CalamineWorkbook

from pfnc_tasks.ingest.files import limits
from pfnc_tasks.ingest.files.formats.cells import Sheet, TextBlock, blocks_of
from pfnc_tasks.ingest.files.formats.spreadsheet import NO_RESULT, cell_text, workbook_failures

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("table", "office", "text")
)
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")
_MIDNIGHT = re.compile(r"(\d{4}-\d\d-\d\d)(?:T00:00:00)?")


def open_ods(path: Path) -> dict[str, Sheet]:
    """The sheets, by name."""
    with workbook_failures(), zipfile.ZipFile(path) as archive:
        limits.refuse_size(sum(member.file_size for member in archive.infolist()), limits.MAX_WORKBOOK_BYTES)
        with archive.open("content.xml") as content:
            corrections = dict(_corrections(content, archive.getinfo("content.xml").file_size))
        with path.open("rb") as stream:
            workbook = CalamineWorkbook.from_filelike(stream)
        return {
            name: Sheet(f"ods, sheet {name!r}", partial(_blocks, workbook.get_sheet_by_name(name), corrections[name]))
            for name in workbook.sheet_names
        }


def _blocks(sheet: CalamineSheet, corrections: dict[int, dict[int, str]]) -> Iterator[TextBlock]:
    def texts(index: int, values: list[object]) -> list[str]:
        row, own = list(map(cell_text, values)), corrections.get(index, {})
        row += [""] * (max(own, default=0) + 1 - len(row))
        for column, text in own.items():
            row[column] = text
        return row

    with workbook_failures():
        rows = sheet.to_python(skip_empty_area=False)
        yield from blocks_of(texts(index, list(values)) for index, values in enumerate(rows))


def _corrections(content: IO[bytes], written: int) -> Iterator[tuple[str, dict[int, dict[int, str]]]]:
    """For each sheet, by row and column from 0: the text of the cells whose bare value would mislead.

    One cell may stand for millions of copies, so the size is checked here, before Calamine makes them.
    """
    found: dict[int, dict[int, str]] = {}
    row = width = size = earlier_sheets = text_bytes = 0
    for _, element in iterparse(content):
        if element.tag == f"{_TABLE}table-row":
            rows = range(row, row := row + int(element.get(f"{_TABLE}number-rows-repeated", 1)))
            texts, filled = _row_corrections(element)
            if filled:
                width = max(width, filled)
                size, text_bytes = row * width * limits.CELL_BYTES, text_bytes + len(rows) * _text_bytes(element)
                limits.refuse_expansion(earlier_sheets + size + text_bytes, written)
                limits.refuse_size(earlier_sheets + size + text_bytes, limits.MAX_WORKBOOK_BYTES)
                found |= dict.fromkeys(rows, texts) if texts else {}
            element.clear()
        elif element.tag == f"{_TABLE}table":
            yield element.get(f"{_TABLE}name", ""), found
            found, earlier_sheets, row, width, size = {}, earlier_sheets + size, 0, 0, 0


def _text_bytes(row: Element) -> int:
    """With its cells' repeats, and the runs of spaces that are stored as a count."""
    size = 0
    for cell in row:
        text = "".join(cell.itertext()) + cell.get(f"{_OFFICE}string-value", "")
        spaces = sum(abs(int(run.get(f"{_TEXT}c", 1))) for run in cell.iter(f"{_TEXT}s"))
        size += (len(text.encode()) + spaces) * abs(int(cell.get(f"{_TABLE}number-columns-repeated", 1)))
    return size


def _row_corrections(row: Element) -> tuple[dict[int, str], int]:
    """The corrections by column, and the row's width without its last empty cells."""
    texts: dict[int, str] = {}
    column = filled = 0
    for cell in row:
        columns = range(column, column := column + int(cell.get(f"{_TABLE}number-columns-repeated", 1)))
        text = _correction(cell)
        if text or len(cell) or cell.get(f"{_OFFICE}value-type"):
            limits.refuse_columns(filled := column)
            texts |= dict.fromkeys(columns, text) if text else {}
    return texts, filled


def _correction(cell: Element) -> str | None:
    kind, value = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_OFFICE}value")
    if kind is None and not len(cell):
        return NO_RESULT if cell.get(f"{_TABLE}formula") else None
    if kind == "percentage" and value:
        return cell_text(float(value), "0%")
    if match := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", "")):  # it may be 24:00
        return cell_text(timedelta(hours=int(match[1]), minutes=int(match[2]), seconds=float(match[3])))
    shown = "".join(cell.itertext()).strip()
    if shown and (match := _MIDNIGHT.fullmatch(cell.get(f"{_OFFICE}date-value", ""))) and int(match[1][:4]) > 1900:
        return f"{match[1]} 00:00:00" if re.search(r"\d:\d", shown) else match[1]
    return shown if kind == "float" and re.fullmatch(r"0\d+", shown) else None  # 970 shown as 0970
