"""Cells as text: what a spreadsheet adds to them, and what keeps one from running them."""

import re
import unicodedata
from collections.abc import Collection

Line = tuple[int, list[str]]
"""A row's number in its file, and its cells."""

UNCALCULATED = "#UNCALCULATED"  # stands for a formula that has no stored value

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_UNSAFE = re.compile(r"['=+\-@#]|\d+[.,](?:0+|\d+E\+\d+)$")  # as a formula, an error, or a name turned number


class StoredNumber(str):
    """A number that a workbook stores as one, so that its point is certainly a decimal point."""

    __slots__ = ()


class Verbatim(str):
    """A cell that is marked as text, so that no spreadsheet has changed it."""

    __slots__ = ()


def guarded(text: str) -> str:
    """For a CSV cell: a leading apostrophe keeps a spreadsheet from taking it for anything but text."""
    return f"'{text}" if _UNSAFE.match(text) else text


def unguarded(text: str) -> str:
    """Undoes `guarded`, and the two ways in which people keep leading zeros from Excel."""
    if not text.startswith(("'", "=")):
        return text
    if text.startswith("'") and (_UNSAFE.match(text, 1) or text[1:].isdigit()):
        return Verbatim(text[1:])
    return Verbatim(text[2:-1]) if re.fullmatch(r'="[^"]*"', text) else text


def tidy(text: str) -> str:
    if not text.isascii():
        text = _INVISIBLE.sub("", text).replace("\xa0", " ").replace("\u202f", " ")
    return text.strip()


def folded(name: str) -> str:
    """What is left of a name when letter case, spaces and punctuation do not count."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def name_in(cell: str) -> str:
    """A name that went through a column of numbers comes back as `1.0`."""
    return str(cell) if isinstance(cell, Verbatim) else re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", str(cell))


def spelt_as(cell: str, names: Collection[str]) -> str | None:
    """The one of these names that a cell means, whatever its letter case, and though it was made a number."""

    def loose(name: str) -> str:
        return re.sub(r"^0+(?=\d+$)", "", " ".join(name_in(str(name)).casefold().split()))

    matches = [str(cell)] if cell in names else [name for name in names if loose(name) == loose(cell)]
    return matches[0] if len(matches) == 1 else None
