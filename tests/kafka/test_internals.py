"""An upgrade of Faust that takes away a private part must fail here, by name, and not in silence on a cluster."""

from operator import attrgetter

import pytest

from shunter.kafka.faust_internals import OVERRIDDEN, READ, App

OVERRIDES = [(ours, name) for ours, names in OVERRIDDEN.items() for name in names]


@pytest.mark.parametrize(("ours", "name"), OVERRIDES, ids=lambda each: getattr(each, "__name__", each))
def test_what_is_overridden_is_still_there(ours, name):
    (theirs,) = ours.__bases__
    assert name in vars(ours)
    assert hasattr(theirs, name), f"{theirs.__module__}.{theirs.__name__} has lost {name}; see faust_internals.py"


def test_every_override_is_listed():
    for ours, listed in OVERRIDDEN.items():
        names = {name for name in vars(ours) if hasattr(ours.__base__, name) and not name.startswith("__")}
        assert names - {"logger", "log", "abstract", "_abc_impl", "_tasks", "_is_protocol"} == set(listed)


@pytest.mark.parametrize("path", READ)
async def test_what_is_read_is_still_there(path):
    app = App("internals", listener=None, broker="kafka://127.0.0.1:9", web_enabled=False)
    owner, _, name = path.rpartition(".")
    assert hasattr(attrgetter(owner)(app) if owner else app, name), f"Faust has lost {path}; see faust_internals.py"
