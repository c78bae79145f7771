"""How a reader words what is wrong with a file, and what it did about it."""

import logging

from coterie.errors import CoterieError

log = logging.getLogger("coterie.files")


class FileError(CoterieError):
    """A file that is broken or ambiguous. `opening.open_input` adds its name."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


class Notes:
    """What was merged, dropped or assumed. It is said once, after the file has been read without an error."""

    def __init__(self) -> None:
        self.facts: dict[str, str] = {}
        self.doubts: dict[str, str] = {}

    def fact(self, sentence: str) -> None:
        self.facts[sentence] = sentence

    def doubt(self, topic: str, sentence: str) -> None:
        """Something the user should check. Only the first on each topic is kept."""
        self.doubts.setdefault(topic, sentence)

    def report(self, name: str) -> None:
        if self.facts:
            log.info("%s: %s", name, " ".join(self.facts))
        for sentence in self.doubts.values():
            log.warning("%s: %s", name, sentence)


def shown(value: object) -> str:
    """A value from a file, short and with its control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
