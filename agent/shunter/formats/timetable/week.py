"""The days on which a train of a weekly pattern runs."""

import re
from collections.abc import Iterable
from contextlib import suppress

from shunter.formats.table.calendar_words import WEEKDAYS_IN, numbered
from shunter_models.yard.values import shown

EVERY_DAY = frozenset(range(7))
_DASHES = str.maketrans("\u2010\u2011\u2013\u2014\u2212", "-----")
_PHRASES = {
    "English": dict.fromkeys(("daily", "all", "every day"), EVERY_DAY)
    | {"weekdays": frozenset(range(5)), "weekend": frozenset({5, 6}), "weekends": frozenset({5, 6})},
    "Italian": {"giornaliero": EVERY_DAY, "tutti i giorni": EVERY_DAY},
    "German": {"täglich": EVERY_DAY, "tgl": EVERY_DAY},
    "Swedish": {"dagligen": EVERY_DAY},
    "Dutch": {"dagelijks": EVERY_DAY},
    "French": {"quotidien": EVERY_DAY, "tous les jours": EVERY_DAY},
    "Spanish": {"diario": EVERY_DAY},
}
# The words that open a range, join its ends, and join a list. Swedish `to` is Thursday, so a cell has one language.
_WORDS = {
    "English": ("from", "to|through|thru|till|until", "and"),
    "Italian": ("dal?", "alla|al?", "e"),
    "German": ("von", "bis", "und"),
    "Swedish": ("från", "till", "och"),
    "Dutch": ("van", "t/m|tot en met|tot", "en"),
    "French": ("du|de", "au|à", "et"),
    "Spanish": ("de", "a", "y"),
}
# Their two-letter names clash with the others', so these are tried only if none of those fits a column.
FALLBACK_NAMES = {
    "Italian in short": WEEKDAYS_IN["Italian"] | numbered(("lu ma me gi ve sa do",), start=0),
    "French": numbered(("lundi mardi mercredi jeudi vendredi samedi dimanche", "lu ma me je ve sa di"), start=0),
    "Spanish": numbered(
        (
            "lunes martes miércoles jueves viernes sábado domingo",
            "lunes martes miercoles jueves viernes sabado",
            "lu ma mi ju vi sa do",
        ),
        start=0,
    ),
}
# British working timetables list days, and then O for "only" or X for "excepted". Their week has no Sunday in it.
_BRITISH = "British codes"
_BRITISH_DAYS = {"m": 0, "t": 1, "w": 2, "th": 3, "f": 4, "s": 5, "su": 6}
_SHORT = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_LANGUAGES = (*WEEKDAYS_IN, _BRITISH, *FALLBACK_NAMES)

Days = frozenset[int]
"""Monday is 0."""


class Weekdays:
    """Reads the cells of one column, in the language that fits them all."""

    def __init__(self, cells: Iterable[str], language: str | None = None) -> None:
        """`language` is that of the header. It settles what the cells leave open."""
        self._readings: dict[str, dict[str, Days]] = {}
        for cell in dict.fromkeys(cells):
            with suppress(ValueError):
                self._readings[cell] = _readings(cell)
        sound = [each for each in self._readings.values() if each]
        fitting = [name for name in _LANGUAGES if all(name in r for r in sound)]
        own = [name for name in fitting if name.split()[0] == language]
        self._languages = own or _preferred(fitting)
        self._has_english = any(each.keys() <= {"English", _BRITISH} for each in sound)

    def read(self, cell: str) -> Days:
        """Raises `ValueError`."""
        readings = self._readings.get(cell) or _readings(cell)
        if not readings:
            raise ValueError(
                f"{shown(cell)} must be days such as mon-fri, 'mon wed sat', 135 (Monday is 1) or daily, "
                f"all in one of {', '.join(_WORDS)}"
            )
        if not self._languages and self._has_english and (code := _british(cell.upper())):
            readings = readings | {_BRITISH: code}
        meanings = {readings[name]: name for name in reversed(self._languages or _preferred(list(readings)))}
        if len(meanings) > 1:
            said = {" ".join(_SHORT[day] for day in sorted(days)): name for days, name in meanings.items()}
            choices = " or ".join(f"{shown(days)} ({name})" for days, name in said.items())
            raise ValueError(f"{shown(cell)} may be {choices}, and the column's other cells leave it open; write which")
        return next(iter(meanings))


def names_days(cell: str) -> bool:
    """Whether it can hardly be anything but days."""
    try:
        is_telling = re.fullmatch(r"[-._\d]{7}", cell) or re.search(r"[^\W\d]{2}", cell)
        return bool(is_telling and cell.casefold() not in ("all", "to", "do") and _readings(cell))
    except ValueError:
        return False


def _preferred(languages: list[str]) -> list[str]:
    return [name for name in languages if name not in FALLBACK_NAMES] or languages


def _readings(cell: str) -> dict[str, Days]:
    """What it means in each language in which it means anything. Raises `ValueError`."""
    text = " ".join(cell[:200].casefold().translate(_DASHES).split())
    if (places := _seven_places(text)) is not None:
        return dict.fromkeys(_LANGUAGES, places)
    text = _checked(cell, text)
    found = {each: _read(text, each.split()[0], names) for each, names in (WEEKDAYS_IN | FALLBACK_NAMES).items()}
    spelt_out = {name: day for name, day in WEEKDAYS_IN["English"].items() if len(name) > 2}
    found[_BRITISH] = _british(cell) or _read(text, "English", spelt_out)
    return {language: days for language, days in found.items() if days}


def _british(cell: str) -> Days | None:
    if cell == "EWD":  # every weekday
        return frozenset(range(6))
    days: set[int] = set()
    for code in re.split(r"[ ,;/+&]+", cell[:200]):
        if not re.fullmatch(r"(?:T[hH]|S[uU]|[MTWFS]){1,7}[OX]", code):
            return None
        named = {_BRITISH_DAYS[name] for name in re.findall("th|su|.", code[:-1].lower())}
        days |= named if code.endswith("O") else set(range(6)) - named
    return frozenset(days)


def _seven_places(text: str) -> Days | None:
    if re.fullmatch("[01]{7}", text):
        return frozenset(day for day, mark in enumerate(text) if mark == "1")
    # Seven places, as in 1-3-5--, where a dash is a day off and not a range.
    if len(text) == 7 and all(mark in (str(day + 1), "mtwtfss"[day], *"-._") for day, mark in enumerate(text)):
        return frozenset(day for day, mark in enumerate(text) if mark.isalnum())
    return None


def _checked(cell: str, text: str) -> str:
    """With dots between names as a dash. Raises `ValueError` for digits that are in doubt."""
    if re.search(r"\d ?(?:\.\.|\u2026)\.* ?\d", text) and len(re.findall(r"\d", text)) == 2 and len(text) < 7:
        raise ValueError(f"{shown(cell)} may be a range or two days; must be such as 1-5, or 15")
    text = re.sub(r"(?<=[^\W\d]) ?(?:\.{2,3}|\u2026) ?(?=[^\W\d])", "-", text)
    for digits in re.findall(r"\d{2,}", text):
        if len(set(digits)) < len(digits) or not re.fullmatch("(?:5?6?7)?1?2?3?4?5?6?7?", digits):
            raise ValueError(
                f"{shown(cell)} is no set of days; must be the days in order, such as 135 (Monday is 1), "
                "or all seven places, such as 0000011, in a cell that is formatted as text"
            )
    return text


def _read(text: str, language: str, names: dict[str, int]) -> Days | None:
    if phrase := _PHRASES[language].get(text.rstrip(".")):
        return phrase
    opening, to, also = _WORDS[language]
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
