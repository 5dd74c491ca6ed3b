"""A user's file as bytes, as text, and as rows of cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ...core.limits import check_table_size
from ...core.messages import option
from ..writing import PathLike
from .numerals import Cell, parse_number

Row = tuple[int, list[Cell]]
"""A line number, and its cells up to the last filled one."""

DELIMITERS = ("\t", ";", "|", ",", " ", "  ")
"""The last is for aligned columns whose cells hold single spaces."""
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_BYTES = re.compile(r"\w{0,20}[ÂÃÎÏ][¡-¿]\w*")
_CODE_FENCE = re.compile(r"^```\w*(?=\r?$)", re.MULTILINE)
# Outside a comment: a run of accented letters, or UTF-8 read byte by byte.
_NOT_WESTERN = re.compile(r"^[^#\n]*([^\0-\x7f]{3}|[ÂÃÎÏ][^\0-\x7f])\S*", re.MULTILINE)
_CURE = "Save it again as UTF-8, or name its code page, such as cp1251, with " + option(
    "encoding", in_python="encoding="
)


def read_bytes(path: PathLike) -> bytes:
    file = Path(path).expanduser()
    check_table_size(path, file.stat().st_size)
    return file.read_bytes()


def read_text(path: PathLike, encoding: str | None) -> str:
    """A file whose names matter, so that a wrong guess of its code page is refused."""
    data = read_bytes(path)
    text = decode(path, data, encoding)
    guessed = encoding is None and data.decode("cp1252", "replace").startswith(text)
    if guessed and (found := _NOT_WESTERN.search(text)):
        raise ValueError(f"{path} is not UTF-8, and as cp1252 it reads {found[0]!r:.60}. " + _CURE)
    return text


def decode(path: PathLike, data: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not marked and data[:200].count(0) > len(data[:200]) / 5:
        marked = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    known = encoding or marked
    for name in [known] if known else ["utf-8", "cp1252"]:
        try:
            text = data.decode(name).replace("\ufeff", "").replace("\0", "").rstrip("\x1a")
        except UnicodeDecodeError:
            continue
        except LookupError:
            raise ValueError(f"There is no encoding {name!r}; try 'utf-8' or 'cp1252'.") from None
        if name == "cp1252" and not encoding and (found := _UTF8_BYTES.search(text)):
            raise ValueError(
                f"{path} is mostly UTF-8 but has bytes that are not, so a name would read as "
                f"{found[0]!r:.60}. " + _CURE
            )
        return _CODE_FENCE.sub("", text) if "```" in text else text
    raise ValueError(f"{path} is not text in a known encoding. " + _CURE)


def text_rows(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text, newline="")
    if delimiter == " ":  # between digits, a no-break space groups thousands
        lines = (line.replace("\t", " ") for line in lines)
        if "\xa0" in text:
            lines = (re.sub(r"(?<!\d)\xa0|\xa0(?!\d)", " ", line) for line in lines)
    elif delimiter == "  ":
        lines, delimiter = (re.sub(r"\s\s+", "\t", line.strip()) for line in lines), "\t"
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        if len(cells) == 1 and delimiter in cells[0] and parse_number(cells[0]) is None:
            # The whole line is in quotes, as a spreadsheet saves a line that it did not split.
            cells = next(csv.reader(cells[0].splitlines(), reader.dialect))
        if row := trimmed([*map(str.strip, cells)]):
            yield reader.line_num, row


def trimmed(cells: list[Cell]) -> list[Cell]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells
