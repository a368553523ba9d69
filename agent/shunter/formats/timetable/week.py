"""The days on which a train of a weekly pattern runs."""

import re

from shunter.formats.table.calendar_words import WEEKDAYS
from shunter_models.yard.values import shown

EVERY_DAY = frozenset(range(7))
_PHRASES = dict.fromkeys(("daily", "all", "every day", "giornaliero", "täglich", "tgl", "dagligen"), EVERY_DAY) | {
    "weekdays": frozenset(range(5)),
    "weekend": frozenset({5, 6}),
    "weekends": frozenset({5, 6}),
}


def weekdays(cell: str) -> frozenset[int]:
    """Monday is 0. Raises `ValueError`."""
    text = " ".join(cell[:200].casefold().replace("\u2013", "-").split())
    if text.rstrip(".") in _PHRASES:
        return _PHRASES[text.rstrip(".")]
    if re.fullmatch("[01]{7}", text):
        return frozenset(day for day, mark in enumerate(text) if mark == "1")
    # Seven places, as in 1-3-5--, where a dash is a day off and not a range.
    if len(text) == 7 and all(mark in (str(day + 1), "mtwtfss"[day], *"-._") for day, mark in enumerate(text)):
        return frozenset(day for day, mark in enumerate(text) if mark.isalnum())
    days: set[int] = set()
    for part in re.findall(r"[^ ,;/+.&]+", re.sub(r"\.? ?- ?", "-", re.sub(r"(?<=\d)(?=\d)", " ", text))) or [""]:
        ends = [int(end) - 1 if re.fullmatch("[1-7]", end) else WEEKDAYS.get(end, -1) for end in part.split("-")]
        if -1 in ends or len(ends) > 2:
            raise ValueError(f"{shown(cell)} must be days such as mon-fri, 'mon wed sat', 135 (Monday is 1) or daily")
        days.update((ends[0] + k) % 7 for k in range((ends[-1] - ends[0]) % 7 + 1))
    return frozenset(days)
