"""What takes a stored state of format 1 or 2 to format 3, wherever it is kept: SQLite, Kafka or the journal.

Nothing is converted ahead. A state is upgraded as it is read, and a field that it lacks has a default.
"""

from typing import Any

_PROOF = frozenset(("gap", "unproven", "groups", "open_groups", "provisional", "cut_off"))
_DROPPED = frozenset(("loose", "notices"))  # these were never set in a stored state
# Format 2 marked the interruption that stands for a TAF TSI cancellation only by its reason, the last of its fields.
_CANCELLED_PATH = '"reason":"its path is cancelled; report whether it has left its terminal, and then cancel it"'


def upgraded(state: Any) -> Any:
    """A state's JSON."""
    if not isinstance(state, dict) or state.keys().isdisjoint(_PROOF | _DROPPED):
        return state
    kept = {name: value for name, value in state.items() if name not in _PROOF | _DROPPED}
    return kept | {"proof": {name: state[name] for name in _PROOF & state.keys()}}


def upgraded_fields(fields: str) -> str:
    """Those of a recent event."""
    return fields.replace(_CANCELLED_PATH + "}", _CANCELLED_PATH + ',"path_cancelled":true}')


def upgraded_path(path: list[str]) -> list[str]:
    """Where an edit in the journal applies."""
    return ["proof", *path] if path[0] in _PROOF else path
