import json
import pickle
from datetime import date, datetime

import pytest

from shunter_models.messages import Message
from shunter_models.messages.catalogue import Catalogue

MORNING = datetime.fromisoformat("2026-03-02T08:20+01:00")


def worded(pattern: str, **args) -> str:
    """Through JSON, as a stored message is."""
    catalogue = Catalogue("en")
    catalogue.sources["tried"] = f"tried = {pattern}\n"
    return catalogue.sentence("tried", json.loads(json.dumps(Message("tried", **args).args)))


@pytest.mark.parametrize(
    ("pattern", "value", "text"),
    [
        ("{ $x }", 100000, "100000"),
        ("{ $x }", 750.0, "750"),
        ("{ $x }", 12.5, "12.5"),
        ("{ $x }", 100 / 3, "33.3333"),
        ("{ $x }", 0.0001, "0.0001"),
        ("{ NUMBER($x, useGrouping: 1) }", 20000, "20,000"),
        ("{ $x }", Message("missing", field="at"), "at: is missing"),
        ("{ MINUTE($x) }", MORNING, "2026-03-02T08:20"),
        ("{ $x }", "{ $y } <b>", "{ $y } <b>"),
        ("{ $x }", "n" * 5000, "n" * 5000),
        ("{ $x }", None, ""),
        ("{ $x }", Message("list_others", count=1), "1 other"),
        ("{ $x }", Message("list_others", count=2), "2 others"),
        ("{ $x ->\n [true] yes\n *[false] no\n}", True, "yes"),
        ("{ TIME($x) }", MORNING, "08:20"),
        ("{ DURATION($x) }", 0, "0 min"),
        ("{ DURATION($x) }", 59.6, "1 h"),
        ("{ DURATION($x) }", 80, "1 h 20 min"),
        ("{ LIST($x) }", [], ""),
        ("{ LIST($x) }", ["a"], "a"),
        ("{ LIST($x, most: 3) }", iter("abc"), "a, b and c"),
        ("{ LIST($x, most: 3) }", iter("abcd"), "a, b and 2 others"),
        ('{ JOIN($x, " or ") }', ["a", Message("duration", hours=2, minutes=0)], "a or 2 h"),
        ("{ QUOTED($x) }", "a\nb", r"'a\nb'"),
        ("{ COUNT($x) }", ["a", "b"], "2"),
        ("{ COUNT($x) }", None, "0"),
        ("{ COUNT($x) }", "none", "1"),
        ("{ FORM($x) }", "teams", "other"),
        ("{ FORM($x) }", "bypass", "one"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else None,
)
def test_each_kind_of_argument_is_worded_from_its_json(pattern, value, text):
    assert worded(pattern, x=value) == text


def test_a_time_has_its_day_only_if_that_is_not_today():
    assert worded("{ TIME($x, $today) }", x=MORNING, today=MORNING.replace(hour=23)) == "08:20"
    assert worded("{ TIME($x, $today) }", x=MORNING, today=date(2026, 3, 1)) == "Mon 02 Mar 08:20"


def test_a_missing_argument_is_an_error_and_never_a_gap_in_the_sentence():
    with pytest.raises(ValueError, match="list_others: Unknown external: count"):
        str(Message("list_others"))


def test_a_message_is_a_value():
    message = Message("list_and", first="a", last=Message("list_others", count=2))
    args = {"first": "a", "last": {"code": "list_others", "args": {"count": 2}}}
    assert message.fields() == {"reason": "a and 2 others", "code": "list_and", "args": args}
    assert {message, pickle.loads(pickle.dumps(message)), Message("list_and", **args)} == {message}
