"""From bytes to text, however an editor or a spreadsheet saved them."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from itertools import islice

from shunter.formats import limits
from shunter.formats.problems import Problems
from shunter_models.messages import Message

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it begins
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp850", "mac_roman", "cp1257", "cp1254", "cp1253")  # likeliest first


def decode(data: bytes, problems: Problems, encoding: str | None = None, expected: Iterable[str] = ()) -> str:
    """The text, with `\\n` for every line end. Words that are `expected` in it help to tell code pages apart."""
    encoding = _marked(data) or encoding or _unmarked(data, problems, expected)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        problems.stop(f"byte 0x{data[error.start]:02x} is not {encoding}; save as UTF-8, or give --encoding", line)
    except (LookupError, ValueError):
        problems.stop(f"--encoding {encoding!r} is unknown; must be a name such as utf-8, utf-16 or cp1252")
    if "\0" in text:
        problems.stop("is not a text file")
    # Files joined end to end have marks in the middle, and DOS ended its files with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)


def _unmarked(data: bytes, problems: Problems, expected: Iterable[str]) -> str:
    if 0 in (head := data[:400]):
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) < len(head) / 8 or min(even, odd) > len(head) / 8:
            problems.stop("is not a text file")
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError:
        # A code page hardly ever makes valid UTF-8 by chance, so where it abounds the file is damaged UTF-8.
        text = data[: limits.MB].decode(errors="replace")
        broken = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", "ignore")) - broken < max(broken, 1):
            return _code_page(data, problems, expected)
    return "utf-8"


def _code_page(data: bytes, problems: Problems, expected: Iterable[str]) -> str:
    """No code page marks itself, so the choice is always shown with a word that it affects."""
    from charset_normalizer.md import mess_ratio

    start = max(0, len(data) - len(data.lstrip(bytes(range(128)))) - 30)
    runs = (match[0] for match in re.finditer(rb"[A-Za-z\x80-\xff]{1,60}", data[start : start + limits.MB]))
    sample = b" ".join(dict.fromkeys(islice((run for run in runs if not run.isascii()), 500)))
    known = {word for name in expected for word in re.findall(r"[^\W\d_]+", name.casefold())}

    def strangeness(page: str) -> tuple[bool, int, int, float]:
        words = sample.decode(page, "replace").split(" ")
        text = " ".join(words)
        return (
            "\ufffd" in text,
            -len(known & set(text.casefold().split())),
            sum(map(_is_odd, words)),
            mess_ratio(text) // 0.3,
        )

    page = min(_CODE_PAGES, key=strangeness)
    word = max(sample.split(b" ")[:20], key=len)
    warning = Message("encoding_guessed", encoding=page, word=word.decode(page, "replace"))
    problems.warn(warning, data.count(b"\n", 0, data.find(word)) + 1)
    return page


def _is_odd(word: str) -> bool:
    """Whether no language writes so: a sign or a capital among small letters, two alphabets, or only accents."""
    if len(word) < 3:
        return False
    inner = re.sub("[\xa0\u2013\u2014\u2018\u2019\u201c\u201d\u201e]", "", word.rstrip("°"))
    alphabets = {unicodedata.name(letter, "?").split()[0] for letter in inner}
    only_accents = alphabets == {"LATIN"} and not any(letter.isascii() for letter in inner)
    one_case = inner[1:].islower() or inner.isupper()
    return not inner.isalpha() or len(alphabets) > 1 or only_accents or not one_case


def is_xml(data: bytes) -> bool:
    return data[:1000].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")
