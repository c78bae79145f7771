"""Log lines on stderr, plain or as JSON."""

import json
import logging
import sys
from datetime import UTC, datetime

from coterie.cli.common import cell


class StderrHandler(logging.Handler):
    """Looks stderr up for each line, because a live progress display replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            print(self.format(record), file=sys.stderr, flush=True)
        except OSError:
            self.handleError(record)


class PlainFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        # Strangers' text must not forge a line or drive the terminal.
        return cell(record.message)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line)


def configure_logging(style: str = "plain") -> None:
    handler = StderrHandler()
    handler.setFormatter(JsonFormatter() if style == "json" else PlainFormatter())
    logger = logging.getLogger("coterie")
    logger.handlers = [handler]
    logger.setLevel(logging.INFO)
