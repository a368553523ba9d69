"""The agent's log, on standard error: one JSON object a line, or plain text at a terminal."""

import json
import logging
import re
import sys
from datetime import UTC, datetime

from shunter.settings import Settings

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}
# aiohttp quotes a request that it cannot parse, headers and all.
_CREDENTIALS = re.compile(r"(?i:(?<=bearer )(?!TOKEN\b))[^\s'\"\\]+|\bshunter_[\w-]{43}|\beyJ[\w.-]{20,}")


def _facts(record: logging.LogRecord) -> dict[str, object]:
    return {key: value for key, value in vars(record).items() if key not in _STANDARD}


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        } | _facts(record)
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return _CREDENTIALS.sub("[token]", json.dumps(line, default=str))


class TextLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return _CREDENTIALS.sub("[token]", super().format(record))

    def formatMessage(self, record: logging.LogRecord) -> str:
        facts = "".join(f" {key}={value!r}" for key, value in _facts(record).items())
        return f"{self.formatTime(record, '%H:%M:%S')} {record.levelname.lower():7} {record.getMessage()}{facts}"


def start_logging(settings: Settings) -> None:
    text = settings.log_format == "text" or (settings.log_format == "auto" and sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(TextLines() if text else JsonLines())
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    # Libraries say only what is wrong: their debug output is vast, and may quote credentials.
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    logging.getLogger("shunter").setLevel(level)
    logging.captureWarnings(True)
