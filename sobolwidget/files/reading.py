"""The one place that turns a user's text file or workbook into rows of text."""

import codecs
import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

from ..core.arrays import listed
from ..core.limits import MAX_TABLE_BYTES
from .writing import PathLike

Row = tuple[int, list[str | float]]
"""A line number, and its cells. Only a workbook's cells can be numbers already."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
DELIMITERS = ",;\t| "
_HEADER_WITHIN = 100
_UTF8_BYTES = re.compile(r"\w{0,20}[ÂÃÎÏ][¡-¿]\w*")
_CODE_FENCE = re.compile(r"^```\w*(?=\r?$)", re.MULTILINE)
_UNIT = re.compile(r"(?<=\S)(\s*(\[.*\]|\(.*\))|(\s+/|,)\s.*)$", re.DOTALL)
# Outside a comment: a run of accented letters, or UTF-8 read byte by byte.
_NOT_WESTERN = re.compile(r"^[^#\n]*([^\0-\x7f]{3}|[ÂÃÎÏ][^\0-\x7f])\S*", re.MULTILINE)


def _check_size(path: PathLike, size: int) -> None:
    if size > MAX_TABLE_BYTES:
        raise ValueError(
            f"{path} holds {size / 2**30:.1f} GiB, more than the limit of "
            f"{MAX_TABLE_BYTES // 2**30} GiB for a table. Split it into parts."
        )


def _read_bytes(path: PathLike) -> bytes:
    file = Path(path).expanduser()
    _check_size(path, file.stat().st_size)
    return file.read_bytes()


def read_text(path: PathLike, encoding: str | None) -> str:
    """A file whose names matter, so that a wrong guess of its code page is refused."""
    data = _read_bytes(path)
    text = _decode(path, data, encoding)
    guessed = encoding is None and data.decode("cp1252", "replace").startswith(text)
    if guessed and (found := _NOT_WESTERN.search(text)):
        raise ValueError(
            f"{path} is not UTF-8, and as cp1252 it reads {found[0]!r:.60}. Save it as UTF-8, or "
            'name its code page, as in encoding="cp1251".'
        )
    return text


def _decode(path: PathLike, data: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not marked and data[:200].count(0) > len(data[:200]) / 5:
        marked = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    for name in [encoding] if encoding else [marked] if marked else ["utf-8", "cp1252"]:
        try:
            text = data.decode(name).replace("\ufeff", "").replace("\0", "").rstrip("\x1a")
            if name == "cp1252" and not encoding and (found := _UTF8_BYTES.search(text)):
                raise ValueError(
                    f"{path} is mostly UTF-8 but has bytes that are not, so a name would read as "
                    f"{found[0]!r:.60}. Save it again as UTF-8, or pass encoding=."
                )
            return _CODE_FENCE.sub("", text) if "```" in text else text
        except UnicodeDecodeError:
            continue
        except LookupError:
            raise ValueError(f"There is no encoding {name!r}; try 'utf-8' or 'cp1252'.") from None
    raise ValueError(
        f"{path} is not text in a known encoding. Save it as UTF-8, or pass encoding=."
    )


def name_key(text: object) -> str:
    """A header without what saving or retyping changes: case, spacing, a guard against formulas."""
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", clean_name(text)).casefold())


def loose_key(text: object) -> str:
    """A name's letters and digits, without a unit: `Wind speed [m/s]` is `windspeed`."""
    return letters_key(_UNIT.sub("", clean_name(text)))


def letters_key(text: object) -> str:
    """A name's letters and digits: `wind.speed` and `windSpeed` are both `windspeed`."""
    return re.sub(r"\W", "", name_key(text))


def clean_name(text: object) -> str:
    name = unicodedata.normalize("NFC", str(text)).replace("\u200b", "").strip()
    return name[1:].strip() if re.match(r"'\s*[=+@-]", name) else name


def read_table(
    path: PathLike,
    is_header: Callable[[Row], bool],
    *,
    encoding: str | None,
    sheet: str | None,
    delimiters: str = DELIMITERS,
) -> tuple[list[Row], str | None]:
    """The header and the filled rows below it (none without a header), and the delimiter."""
    data = _read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path} is an old or locked Excel file. Save it as .xlsx or as CSV.")
    if data.startswith(b"PK\x03\x04"):
        return _workbook_rows(path, data, is_header, sheet), None
    if Path(path).suffix.lower() == ".xlsx" and (b"PK\x01\x02" in data or not any(data[:64])):
        raise _damaged(path, "its beginning is lost")
    text = _decode(path, data, encoding)
    try:
        for delimiter in delimiters:
            if rows := _from_header(_text_rows(text, delimiter), is_header):
                return rows, delimiter
    except csv.Error as error:
        raise ValueError(f"{path} is not readable as CSV ({error}). Check its quotes.") from None
    return [], None


def ends_mid_line(path: PathLike) -> bool:
    """Whether a text file's last line has no line break, as when writing it was cut off."""
    with Path(path).expanduser().open("rb") as file:
        file.seek(max(0, file.seek(0, io.SEEK_END) - 8))
        return not file.read().rstrip(b"\x1a\0").endswith((b"\n", b"\r"))


def _text_rows(text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == " " and "\xa0" in text:  # between digits, a no-break space groups thousands
        text = re.sub(r"(?<!\d)\xa0|\xa0(?!\d)", " ", text)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        yield reader.line_num, [cell.strip() for cell in cells]


def _from_header(rows: Iterator[Row], is_header: Callable[[Row], bool]) -> list[Row]:
    filled = (row for row in rows if any(cell != "" for cell in row[1]))
    header = next(filter(is_header, islice(filled, _HEADER_WITHIN)), None)
    return [] if header is None else [header, *filled]


def _damaged(path: PathLike, reason: object) -> ValueError:
    return ValueError(
        f"{path} is not a readable .xlsx file: it is damaged or incomplete ({reason!s:.100}). "
        "Copy or save it again."
    )


def _check_workbook(path: PathLike, data: bytes) -> None:
    """Name the kinds of zip file that openpyxl cannot read, or would take for empty."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        members, start = archive.namelist(), b""
        if "xl/workbook.xml" in members:
            with archive.open("xl/workbook.xml") as workbook:
                start = workbook.read(4096)
    except Exception as error:
        raise _damaged(path, error) from None
    _check_size(path, sum(member.file_size for member in archive.infolist()))
    if b"purl.oclc.org/ooxml" in start:
        kind = "a Strict Open XML workbook"
    elif "xl/workbook.bin" in members:
        kind = "a binary Excel workbook (.xlsb)"
    elif "content.xml" in members:
        kind = "an OpenDocument file"
    elif not any(member.startswith("xl/") for member in members):
        raise ValueError(f"{path} is a zip file but no workbook. Unpack it, or pass the table.")
    else:
        return
    raise ValueError(
        f"{path} is {kind}, which cannot be read. Save it as an ordinary Excel workbook (.xlsx) "
        "or as CSV."
    )


def _workbook_rows(
    path: PathLike, data: bytes, is_header: Callable[[Row], bool], sheet: str | None
) -> list[Row]:
    import openpyxl

    def cell(value: object) -> str | float:
        return float(value) if isinstance(value, int | float) else str(value or "").strip()

    _check_workbook(path, data)
    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        tables = {}
        for page in book.worksheets:
            page.reset_dimensions()  # some writers record the wrong ones
            lines = enumerate(page.iter_rows(values_only=True), start=1)
            rows = _from_header(((i, list(map(cell, row))) for i, row in lines), is_header)
            if rows and sheet in (None, page.title):
                tables[page.title] = rows
    except MemoryError:
        raise
    except Exception as error:  # damage surfaces as an error of zlib, of XML, or of any other kind
        raise _damaged(path, error) from None
    if sheet is not None and sheet not in book.sheetnames:
        raise ValueError(f"{path} has no sheet {sheet!r}; it has {listed(book.sheetnames)}.")
    if len(tables) > 1:
        raise ValueError(f"{path} has runs on the sheets {listed(tables)}. Choose one with sheet=.")
    return next(iter(tables.values()), [])
