"""The days on which a train of a weekly pattern runs."""

import re

from shunter.formats.table.calendar_words import WEEKDAYS_IN
from shunter_models.yard.values import shown

EVERY_DAY = frozenset(range(7))
_DASHES = str.maketrans("\u2010\u2011\u2013\u2014\u2212", "-----")
_PHRASES = dict.fromkeys(
    ("daily", "all", "every day", "giornaliero", "täglich", "tgl", "dagligen", "dagelijks"), EVERY_DAY
) | {
    "weekdays": frozenset(range(5)),
    "weekend": frozenset({5, 6}),
    "weekends": frozenset({5, 6}),
}
# The words that open a range, join its ends, and join a list. Swedish `to` is Thursday, so a cell has one language.
_WORDS = {
    "English": ("from", "to|through|thru|till|until", "and"),
    "Italian": ("dal?", "alla|al?", "e"),
    "German": ("von", "bis", "und"),
    "Swedish": ("från", "till", "och"),
    "Dutch": ("van", "t/m|tot en met|tot", "en"),
}


def weekdays(cell: str) -> frozenset[int]:
    """Monday is 0. Raises `ValueError`."""
    text = " ".join(cell[:200].casefold().translate(_DASHES).split())
    if text.rstrip(".") in _PHRASES:
        return _PHRASES[text.rstrip(".")]
    if re.fullmatch("[01]{7}", text):
        return frozenset(day for day, mark in enumerate(text) if mark == "1")
    # Seven places, as in 1-3-5--, where a dash is a day off and not a range.
    if len(text) == 7 and all(mark in (str(day + 1), "mtwtfss"[day], *"-._") for day, mark in enumerate(text)):
        return frozenset(day for day, mark in enumerate(text) if mark.isalnum())
    if re.search(r"\d ?(?:\.\.|\u2026)\.* ?\d", text) and len(re.findall(r"\d", text)) == 2 and len(text) < 7:
        raise ValueError(f"{shown(cell)} may be a range or two days; must be such as 1-5, or 15")
    text = re.sub(r"(?<=[^\W\d]) ?(?:\.{2,3}|\u2026) ?(?=[^\W\d])", "-", text)
    for digits in re.findall(r"\d{2,}", text):
        if len(set(digits)) < len(digits) or not re.fullmatch("(?:5?6?7)?1?2?3?4?5?6?7?", digits):
            raise ValueError(
                f"{shown(cell)} is no set of days; must be the days in order, such as 135 (Monday is 1), "
                "or all seven places, such as 0000011, in a cell that is formatted as text"
            )
    readings = {days for language in _WORDS if (days := _read(text, language))}
    if len(readings) != 1:
        raise ValueError(
            f"{shown(cell)} must be days such as mon-fri, 'mon wed sat', 135 (Monday is 1) or daily, "
            f"all in one of {', '.join(_WORDS)}"
        )
    return readings.pop()


def _read(text: str, language: str) -> frozenset[int] | None:
    (opening, to, also), names = _WORDS[language], WEEKDAYS_IN[language]
    text = re.sub(rf" (?:{to}) ", "-", re.sub(rf"^(?:{opening}) ", "", text)).replace(f" {also} ", " ")
    if re.search(r"\d", text) and re.search(r"\bto\b", text):  # as in `1 to 5`, which has no Thursday
        return None
    days: set[int] = set()
    for part in re.findall(r"[^ ,;/+.&]+", re.sub(r"\.? ?- ?", "-", re.sub(r"(?<=\d)(?=\d)", " ", text))):
        ends = [
            int(end) - 1 if re.fullmatch("[1-7]", end) else names.get(_singular(end), -1) for end in part.split("-")
        ]
        if -1 in ends or len(ends) > 2:
            return None
        days.update((ends[0] + k) % 7 for k in range((ends[-1] - ends[0]) % 7 + 1))
    return frozenset(days)


def _singular(name: str) -> str:
    return re.sub(r"(?<=da[yg])s$|(?<=tag)s$", "", name)
