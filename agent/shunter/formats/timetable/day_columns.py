"""Finds the columns that say on which days a pattern runs, under the headers that timetables give them."""

import re
from collections.abc import Iterator

from shunter.formats.table import Table
from shunter.formats.table.calendar_words import WEEKDAYS, WEEKDAYS_IN
from shunter.formats.table.cells import folded, name_in
from shunter.formats.table.dates import has_day
from shunter.formats.table.reader import Unread
from shunter.formats.timetable.week import FALLBACK_NAMES, names_days
from shunter_models.messages import Message
from shunter_models.yard.values import shown

VALIDITY = ("valid_from", "valid_until")
MARKED = tuple(f"runs on {day}" for day in range(7))  # the names under which the weekdays' own columns are kept


def _folded(headers: str) -> set[str]:
    return set(map(folded, headers.split(",")))


DAYS_HEADERS = {
    header: language
    for language, headers in {
        "": "running days, run days, days run, runs on, days of operation, operating days, operation days, weekdays, "
        "days of week, days of the week, service days, traffic days, day codes",
        "Italian": "giorni, giorni di circolazione, giorni circolazione, giorni di effettuazione, periodicità, "
        "periodicita, giorni della settimana, circola",
        "German": "verkehrstage, verkehrstag, verkehrstageregelung, vt, vtr, wochentage, betriebstage, fahrtage, tage",
        "Swedish": "gångdagar, trafikdagar, veckodagar, kördagar, dagar",
        "Dutch": "rijdagen, verkeersdagen, weekdagen, dagen",
        "French": "jours, jours de circulation, régime, regime",
        "Spanish": "días, dias, días de circulación, dias de circulacion",
    }.items()
    for header in _folded(headers)
}
_VALID = "(?:valid[oae]?|validity|validit[àaé]|valable|válido|g(?:ü|ue|u)ltig(?:keit)?|giltig|gäller|geldig|effective)"
_FROM = "(?:from|start|dal?|inizio|ab|von|beginn|från|fr|vanaf|van|du|début|desde)"
_UNTIL = "(?:until|to|till|through|thru|end|al?|finoal?|fine|bis|ende|tom|tillochmed|tm|tot|totenmet|au|fin|hasta)"
_DATE = "(?:date|datum|data|day|dag)"
# A header with no word for validity, such as `from`, may be that of a place. It counts if its cells are days.
_ENDS = {
    name: re.compile(f"(?:{_DATE}|runs|period)?(?:(?P<sure>{_VALID}{end}|{end}{_VALID})|{end}|{other}){_DATE}?")
    for name, end, other in zip(VALIDITY, (_FROM, _UNTIL), ("first|frånochmed", "last|slut|eind"), strict=True)
}
_PERIOD = re.compile(
    f"{_VALID}(?:period|szeitraum|stid|heid)?|period[oe]?(?:(?:of|di)?{_VALID})?|(?:verkehrs)?zeitraum"
)
_BETWEEN = re.compile(r" ?(?:\.\.+|[\u2013\u2014]) ?| (?:-|/|to|until|al|bis|till|t/m|tot|au) |[-/]", re.IGNORECASE)
_INITIALS = ("mtwtfss", "mdmdfss", "lmmgvsd", "mtotfls", "mdwdvzz", "lmmjvsd", "lmxjvsd", "1234567")
_LIMITING = re.compile(
    r"days|weekday|calend|kalend|valid|g(?:ü|ue)ltig|giltig|geldig|except|exclu|holiday|season|saison|frequen|"
    r"periodic|circola|giorn[io]|festiv|soppress|verkehrt|tage$|wochentag|feiertag|ausfall|ausnahme|dagar|veckodag|"
    r"dagen|jours|notrun|nichtam"
)
_LIMIT = re.compile(
    r"\b(?:only|except|not|until|nur|nicht|außer|bis|solo|non|escluso|eccetto|endast|ej|utom|alleen|niet|behalve)\b"
)
_YES = _folded("x, 1, y, yes, true, s, si, sì, vero, j, ja, wahr, sant, waar, oui, vrai, sí")
_NO = _folded("0, n, no, false, falso, nein, falsch, nej, falskt, nee, onwaar, non, faux")


def is_about_days(header: str) -> bool:
    key = folded(header[:100])
    return key in DAYS_HEADERS or any(each.fullmatch(key) for each in (_PERIOD, *_ENDS.values()))


def adopt(table: Table, anchor: str) -> None:
    """Puts such columns' cells in the records of patterns, and warns of others that look as if they limit the days.

    A row with a date and no `days` runs on that date, whatever they say.
    """
    has_period = table.options.first_day or table.options.last_day
    undated = {line for line, cells in table.records if "date" not in cells and not has_day(cells.get(anchor, ""))}
    patterns = {line: cells for line, cells in table.records if line in undated or (has_period and "days" in cells)}
    passed_over = {}  # our names for the columns that have cells in dated rows, with their headers
    for line, cells in table.records:
        for name in () if line in patterns else VALIDITY:
            if cells.pop(name, None):
                passed_over[name] = table.headers[name]
    taken, found = set(), set(table.headers)
    for name, column, values in _recognised(table.unread):
        if name not in found:
            found.add(name)
            taken.add(column.position)
            lines = patterns.keys() if name in VALIDITY else undated
            table.headers.update({name: column.header} if lines else {})
            for line in lines & values.keys():
                patterns[line][name] = values[line]
            passed_over |= {name: column.header} if values.keys() - lines else {}
    if passed_over:
        table.problems.warn(Message("dated_rows_run_once", headers=list(dict.fromkeys(passed_over.values()))))
    for column in (column for column in table.unread if column.position not in taken):
        if (said := [cell for line, cell in column.cells.items() if line in patterns]) and _may_limit(column, said):
            table.problems.warn(Message("column_may_limit_days", header=column.header))


def is_marked(cell: str, day: int) -> bool:
    """Whether a cell in that weekday's column says that the train runs. Raises `ValueError`."""
    mark = folded(name_in(cell))
    if mark in _NO or not cell.strip("._-\u00b7\u2610"):
        return False
    is_own = WEEKDAYS.get(mark) == day or mark in (letters[day] for letters in _INITIALS)
    if mark in _YES or is_own or cell.rstrip("\ufe0f") in ("*", "+", *"\u2022\u25cf\u2713\u2714\u2611\u2612\u00d7"):
        return True
    raise ValueError(f"{shown(cell)} must be x or 1 if the train runs on that day, and empty or 0 if not")


def _recognised(columns: list[Unread]) -> Iterator[tuple[str, Unread, dict[int, str]]]:
    """Our name for a column, and its cells. The first of each name counts."""
    yield from ((MARKED[day], column, column.cells) for day, column in _weekday_columns(columns).items())
    for column in columns:
        key, cells = folded(column.header[:100]), column.cells
        if key in DAYS_HEADERS:
            yield "days", column, cells
        for name, pattern in _ENDS.items():
            if (found := pattern.fullmatch(key)) and cells and (found["sure"] or all(map(has_day, cells.values()))):
                yield name, column, cells
        if _PERIOD.fullmatch(key) and cells:
            ends = {line: pair for line, cell in cells.items() if (pair := _two_days(cell))}
            for k, name in enumerate(VALIDITY if len(ends) == len(cells) else ()):
                yield name, column, {line: days[k] for line, days in ends.items()}


def _two_days(cell: str) -> tuple[str, str] | None:
    text = re.sub(r"^(?:from|dal|vom|von|från|van|du) ", "", cell[:100], flags=re.IGNORECASE)
    halves = ((text[: mark.start()], text[mark.end() :]) for mark in _BETWEEN.finditer(text))
    return next((pair for pair in halves if all(map(has_day, pair))), None)


def _weekday_columns(columns: list[Unread]) -> dict[int, Unread]:
    """By their names, in the language that names most of them; or seven in a row, by their initials or numbers."""
    keys = [folded(name_in(column.header[:100])) for column in columns]
    named = [
        {names[key]: column for key, column in zip(keys, columns, strict=True) if key in names}
        for names in (*WEEKDAYS_IN.values(), *FALLBACK_NAMES.values())
    ]
    for k in range(len(columns) - 6):
        week, initials = columns[k : k + 7], "".join(key[:1] if len(key) <= 2 else "?" for key in keys[k : k + 7])
        if week[-1].position - week[0].position == 6:
            named += [dict(enumerate(week))] * (initials in _INITIALS)
            named += [dict(enumerate([*week[1:], week[0]]))] * (initials[1:] + initials[:1] in _INITIALS[:-1])
    most = max(named, key=len)
    return most if len(most) > 1 else {}


def _may_limit(column: Unread, cells: list[str]) -> bool:
    if _LIMITING.search(key := folded(column.header[:100])) or key in DAYS_HEADERS or (key in WEEKDAYS and key != "to"):
        return True
    distinct = [cell[:200] for cell in dict.fromkeys(cells)][:200]
    if 2 * sum(names_days(cell) or has_day(cell) or bool(_two_days(cell)) for cell in distinct) > len(distinct):
        return True
    remarks = (text for cell in distinct if _LIMIT.search(text := cell.casefold()))
    return any(re.search(r"\d[./-]\d", text) or any(map(names_days, re.findall(r"\w+", text))) for text in remarks)
