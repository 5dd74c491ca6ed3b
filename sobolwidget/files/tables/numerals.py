"""Numbers as people and programs write them: decimal commas, grouped thousands, Fortran, 5%, $5."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import cast

from ...core.arrays import one_of
from ...core.messages import option

Cell = str | float
"""Only a workbook's or a DataFrame's cells can be numbers already."""

_NO_VALUE = re.compile(
    r"|-+|\*+|#[^\sa-z\d]*(0!)?"  # the last is a spreadsheet's error, in any language
    r"|(?i:#?n/?a|[+-]?([qs]?nan[qs]?\d*(\(\w*\))?|1[.,]#\w+)|null|none|fail(ed)?|error)"
)
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "D": "e", "d": "e", "’": "'", "．": ".", "－": "-"})
_PLAIN = {mark: re.compile(rf"-?\d+([{mark}]\d+)?([eE][+-]?\d{{1,3}})?") for mark in ".,"}
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'\s])\d{3}(\1\d{3})*")
# Fortran drops the E to make room for a third digit.
_BARE_EXPONENT = re.compile(r"(?<=\.\d{3})(\d*)(?=[+-][1-3]\d\d$)")
_EITHER_WAY = r"[+−-]?[1-9]\d{0,2}([.,])\d{3} ?%?$"
_AMBIGUOUS = re.compile(f"\n({_EITHER_WAY})", re.MULTILINE)
_SHOWS = {
    mark: re.compile(
        rf"^(?!{_EITHER_WAY})[+−-]?((\d*|\d{{1,3}}([{other}'’ \xa0\u202f]\d{{3}})+)[{mark}]\d+"
        rf"([eEdD]?[+-]?\d{{1,3}})?|\d{{1,3}}([{other}]\d{{3}}){{2,}}) ?%?$",
        re.MULTILINE,
    )
    for mark, other in [(".", ","), (",", ".")]
}
# Spreadsheets save booleans in their user's language.
BOOLEANS = dict.fromkeys(("wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"), True)
BOOLEANS |= dict.fromkeys(("falsch", "faux", "falso", "onwaar"), False)
CURRENCIES = "$€£¥₹"
_CURRENCY = re.compile(rf"[^\S\n]?[{CURRENCIES}][^\S\n]*")
_MONEY = re.compile(rf"[-−(]?[{CURRENCIES}][^{CURRENCIES}]+|[^{CURRENCIES}]+[{CURRENCIES}]\)?")
_NUMPY = re.compile(r"(?:np|numpy)\.(?:float|u?int)\d+\(([^,]+)\)|np\.(True|False)_")
SAY_WHICH_MARK = "Say which with " + option("decimal", ".") + " or " + option("decimal", ",") + "."


def parse_number(cell: Cell, mark: str = ".") -> Decimal | None:
    """The number with the digits it was written with; NaN for no value; None for other text.

    The decimal `mark` decides only a cell such as 1.234, which can be read in two ways.
    """
    if not isinstance(cell, str):
        return Decimal(repr(cell)).normalize()
    if _PLAIN[mark].fullmatch(cell):  # nearly every cell of a large file
        return Decimal(cell.replace(mark, "."))
    if _NO_VALUE.fullmatch(cell):
        return Decimal("nan")
    if cell.casefold() in ("true", "false", *BOOLEANS):
        return Decimal(BOOLEANS.get(cell.casefold(), cell.casefold() == "true"))
    if numpy := _NUMPY.fullmatch(cell):
        return parse_number(numpy[1] or numpy[2])
    if _MONEY.fullmatch(cell):
        # Accountants write (5) for -5, and a dash for 0.
        amount = re.sub(r"^\((\d.*)\)$", r"-\1", _CURRENCY.sub("", cell))
        return Decimal(0) if amount == "-" else parse_number(amount, mark)
    text = _BARE_EXPONENT.sub(r"\1e", cell.translate(_SPELLINGS))
    if text.endswith("%"):
        text = text[:-1].rstrip() + "e-2"
    digits, e, exponent = text.partition("e")
    for point in mark, "." if mark == "," else ",":
        whole, found, fraction = digits.partition(point)
        if grouped := _GROUPED.fullmatch(whole):
            whole = whole.replace(grouped[1], "")
        if "_" not in text and "." not in whole and not text.endswith(","):
            with suppress(InvalidOperation):
                return Decimal(whole + found.replace(",", ".") + fraction + e + exponent)
    return None


def is_decorated(cell: Cell) -> bool:
    """Whether a cell may be meant as text, though it can be read as a number: $5 or WAHR."""
    text = str(cell)
    return bool(text.casefold() in BOOLEANS or _CURRENCY.search(text) or _NUMPY.match(text))


def to_floats(cells: list[Cell], mark: str = ".") -> list[float | None]:
    """As `parse_number`, but far faster where every cell is a plain number."""
    with suppress(TypeError, ValueError):
        text = "\0".join(cast(list[str], cells))
        if "_" not in text and ("," if mark == "." else ".") not in text:
            return [*map(float, text.replace(",", ".").split("\0"))]
    return [to_float(cell, mark) for cell in cells]


def to_float(cell: Cell, mark: str = ".") -> float | None:
    if not isinstance(cell, str) or (mark == "." and _PLAIN["."].fullmatch(cell)):
        return float(cell)
    number = parse_number(cell, mark)
    return None if number is None else float(number)


def marks_shown(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some cell proves, as 1.5 and 1,234,567 each prove the point."""
    text = _joined(cells)
    return {mark for mark, shows in _SHOWS.items() if shows.search(text)}


def _joined(cells: Iterable[Cell]) -> str:
    return "\n".join([cell for cell in cells if isinstance(cell, str)])


def decimal_mark(
    cells: Sequence[Cell],
    where: Callable[[str], str],
    given: str | None,
    *,
    usual: str | None,
    beside: Callable[[], set[str]] = set,
) -> str:
    """The mark with which to read a column's cells; `where` names the place of one.

    For cells such as 1.234 it is the one `given`, or shown by the column, or shown by the columns
    `beside` it, or `usual` for the kind of file. If none of them tells, the user must.
    """
    if given is not None:
        one_of(option("decimal"), given, ".,")
    text = _joined(cells)
    if is_money := any(sign in text for sign in CURRENCIES):
        text = re.sub(_CURRENCY.pattern + "|[()]", "", text)
    ambiguous = {mark: cell for cell, mark in reversed(_AMBIGUOUS.findall("\n" + text))}
    if not ambiguous:
        return "," if "," in text else "."
    shown = {given} if given else marks_shown([text]) or beside()
    if not shown and len(ambiguous) == 1:
        shown = {mark for mark in ambiguous if mark == usual}
    # Money seldom has three decimals, whatever the other columns have.
    is_doubtful = is_money and shown <= ambiguous.keys() and not (given or marks_shown([text]))
    if len(shown) == 1 and not is_doubtful:
        return next(iter(shown))
    digits = (ambiguous.get(",") or ambiguous["."]).lstrip("+−-")
    cell = min((cell for cell in cells if isinstance(cell, str) and digits in cell), key=len)
    raise ValueError(
        f"{where(cell)}: {cell!r} could have a decimal mark or a thousands separator. "
        + SAY_WHICH_MARK
    )
