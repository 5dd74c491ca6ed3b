"""Numbers as people write them: decimal commas, grouped thousands, Fortran exponents."""

import re
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation

from ..core.arrays import one_of

_NO_VALUE = re.compile(r"|-+|\*+|n/?a|[+-]?nan|null|none|fail(ed)?|error|#.*", re.IGNORECASE)
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "D": "e", "d": "e", "’": "'", "．": ".", "－": "-"})
_PLAIN = {mark: re.compile(rf"-?\d+([{mark}]\d+)?([eE][+-]?\d{{1,3}})?") for mark in ".,"}
_GROUPED = r"[+-]?[1-9]\d{{0,2}}({0}\d{{3}})+"
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def decimal_mark(cells: Iterable[tuple[int, str]], given: str | None, *, usual: str | None) -> str:
    """The mark that a file's cells, each with its line number, prove that it uses.

    `usual` settles cells such as 1.234 where the kind of file makes their meaning plain.
    """
    if given is not None:
        one_of("decimal", given, ".,")
        return given
    doubtful = None
    for line, cell in cells:
        last = max(cell.rfind("."), cell.rfind(","))
        if last < 0:
            continue
        if _EITHER_WAY.fullmatch(cell):
            if cell[last] != usual:
                doubtful = doubtful or (line, cell)
        elif any(parse_number(cell, mark) is not None for mark in ".,"):
            repeated = cell.count(cell[last]) > 1
            return {".": ",", ",": "."}[cell[last]] if repeated else cell[last]
    if doubtful:
        raise ValueError(
            f"line {doubtful[0]}: {doubtful[1]!r} could have a decimal mark or a thousands "
            'separator. Say which with decimal="." or decimal=","'
        )
    return "."


def parse_number(cell: str | float, mark: str) -> Decimal | None:
    """The number with the digits it was written with; NaN for no value; None for other text."""
    if not isinstance(cell, str):
        return Decimal(repr(cell)).normalize()
    if _PLAIN[mark].fullmatch(cell):  # nearly every cell of a large file
        return Decimal(cell.replace(mark, "."))
    if _NO_VALUE.fullmatch(cell):
        return Decimal("nan")
    if cell.casefold() in ("true", "false"):
        return Decimal(cell.casefold() == "true")
    text = cell.translate(_SPELLINGS)
    whole, found, fraction = text.partition(mark)
    separator = "[.'\\s]" if mark == "," else "[,'\\s]"
    if len(whole) > 4 and re.fullmatch(_GROUPED.format(separator), whole):
        whole = re.sub(separator, "", whole)
    if "_" in text or (mark == "," and "." in whole):
        return None
    try:
        number = Decimal(whole + ("." if found else "") + fraction)
    except InvalidOperation:
        return None
    return None if number.is_snan() else number


def rounding_of(column: list[Decimal]) -> list[float]:
    """How far each number may be from its true value, had the column been rounded for saving.

    A column is rounded to a number of decimals or of digits, and its longest cells show which.
    """
    written = [number.as_tuple() for number in column if number.is_finite()]
    place = min((int(parts.exponent) for parts in written), default=0)
    digits = max((len(parts.digits) for parts in written), default=1)
    return [10.0 ** min(300, max(place, n.adjusted() - digits + 1)) for n in column]
