"""What the web app needs from a running crawl."""

from typing import Protocol

from coterie.progress import Progress
from coterie.web.metrics import Metrics


class Daemon(Protocol):
    """Every call comes from the event loop."""

    @property
    def progress(self) -> Progress: ...

    @property
    def metrics(self) -> Metrics: ...

    def pause(self) -> None: ...

    def resume(self) -> None: ...

    async def add_start(self, typed: str) -> None:
        """Raises `CoterieError` for an account that the source does not know."""
