"""aiokafka logs every failed attempt: with the broker away, over a hundred lines a second."""

import logging

_QUIET_S = 30


class _Sparingly(logging.Filter):
    """Passes each kind of message once in a while."""

    def __init__(self) -> None:
        super().__init__()
        self._last: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        kind = record.pathname, record.lineno
        if record.created - self._last.get(kind, 0) < _QUIET_S:
            return False
        self._last[kind] = record.created
        return True


def quieten_aiokafka() -> None:
    for name in list(logging.root.manager.loggerDict):
        if name.partition(".")[0] == "aiokafka":  # a logger's filter does not apply to its children
            logging.getLogger(name).addFilter(_Sparingly())
