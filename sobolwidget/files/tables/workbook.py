"""The sheets of an xlsx file, as rows of cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...core.limits import check_table_size
from ..writing import PathLike
from .numerals import Cell
from .text import Row, trimmed

UNCOMPUTED = "(a formula)"
"""Stands for a formula whose value the file does not hold."""
# openpyxl's fast mode reports neither of these, so they are looked up in the sheet's XML.
_MERGED = re.compile(r'<mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(r'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v>([^<]*))?')


@contextmanager
def _naming_damage(path: PathLike) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # damage surfaces as an error of zlib, of XML, or of any other kind
        raise ValueError(
            f"{path} is not a readable .xlsx file: it is damaged or incomplete ({error!s:.100}). "
            "Copy or save it again."
        ) from None


def sheets_of(path: PathLike, data: bytes) -> dict[str, tuple[list[Row], bool]]:
    """For each sheet, its rows and whether it is visible."""
    import openpyxl

    with _naming_damage(path):
        archive = zipfile.ZipFile(io.BytesIO(data))
    check_table_size(path, sum(member.file_size for member in archive.infolist()))
    members = archive.namelist()
    with _naming_damage(path):
        index = archive.read("xl/workbook.xml") if "xl/workbook.xml" in members else b""
    other_kinds = {
        "a Strict Open XML workbook": b"purl.oclc.org/ooxml" in index[:4096],
        "a binary Excel workbook (.xlsb)": "xl/workbook.bin" in members,
        "an OpenDocument file": "content.xml" in members,
    }
    if kind := next((kind for kind, found in other_kinds.items() if found), None):
        raise ValueError(f"{path} is {kind}. Save it as an ordinary workbook (.xlsx) or as CSV.")
    if not any(member.startswith("xl/") for member in members):
        raise ValueError(f"{path} is a zip file but no workbook. Unpack it, or pass the table.")
    # Some programs save 0 for each formula, and ask the spreadsheet to compute it on opening.
    no_value = ("", "0") if b'fullCalcOnLoad="1"' in index else ("",)
    with _naming_damage(path):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        return {
            page.title: (_rows(page, archive, no_value), page.sheet_state == "visible")
            for page in book.worksheets
        }


def _rows(page: Any, archive: zipfile.ZipFile, no_value: tuple[str, ...]) -> list[Row]:
    from openpyxl.utils import coordinate_to_tuple

    def cell(value: Any) -> Cell:
        is_number = type(value) in (int, float)
        return float(value) if is_number else "" if value is None else str(value).strip()

    page.reset_dimensions()  # some writers record the wrong ones
    rows = dict(enumerate(([*map(cell, row)] for row in page.iter_rows(values_only=True)), start=1))
    xml = archive.read(page._worksheet_path).decode(errors="replace")
    for place, value in _FORMULA.findall(xml) if "<f" in xml else ():
        if value in no_value:
            line, column = coordinate_to_tuple(place)
            rows[line][column - 1] = UNCOMPUTED
    for area in _MERGED.findall(xml):
        (top, column), (bottom, _) = map(coordinate_to_tuple, area.split(":"))
        shared = rows.get(top, [])[column - 1 : column]
        for line in range(top + 1, min(bottom, len(rows)) + 1):
            if trimmed(rows[line]):
                rows[line] += [""] * (column - len(rows[line]))
                rows[line][column - 1] = shared[0] if shared else ""
    return [(line, cells) for line, cells in rows.items() if trimmed(cells)]
