"""Names as a header spells them, from the strictest comparison to the loosest."""

import re
import unicodedata

_UNIT = re.compile(r"(?<=\S)(\s*(\[.*\]|\(.*\))|(\s+/|,)\s.*)$", re.DOTALL)
_COUNTER = re.compile(
    r"|(unnamed|index)( \d+)*|(.* )?id|(run|case|sample|job|trial|row|eval) ?(id|no|nr|number)?"
)
REMARKS = re.compile(r"\W*(note|comment|remark|message)s?\W*", re.IGNORECASE)


def clean_name(text: object) -> str:
    """Without invisible characters, or the apostrophe that guards against formulas."""
    name = unicodedata.normalize("NFC", str(text)).replace("\u200b", "").strip()
    return name[1:].strip() if re.match(r"'\s*[=+@-]", name) else name


def name_key(text: object) -> str:
    """Without what saving or retyping changes: case and spacing."""
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", clean_name(text)).casefold())


def letters_key(text: object) -> str:
    """A name's letters and digits: `wind.speed` and `windSpeed` are both `windspeed`."""
    return re.sub(r"\W", "", name_key(text))


def loose_key(text: object) -> str:
    """A name's letters and digits, without a unit: `Wind speed [m/s]` is `windspeed`."""
    return letters_key(_UNIT.sub("", clean_name(text)))


def names_a_counter(title: str) -> bool:
    """Whether a column's title says that it numbers the rows, as `[run number]` does."""
    return bool(_COUNTER.fullmatch(" ".join(re.findall(r"\w+", name_key(title)))))
