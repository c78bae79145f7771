"""From the settings of a run to the recipe that its jobs follow."""

import tempfile
from pathlib import Path

from coterie.analysis.detection import check_detector
from coterie.errors import CoterieError
from coterie.extras import require_installed
from coterie.jobs.messages import Recipe
from coterie.settings import Settings
from coterie.storage.crawl_file import CrawlFile, Stored


def make_recipe(settings: Settings, file: CrawlFile, stored: Stored) -> Recipe:
    """Refuses now what would make every job fail later."""
    plan, detect, device = settings.plan(), settings.detect or "", settings.device or ""
    check_detector(detect, device=device)
    if settings.scheduler:
        require_installed("distributed")
    out = stored.out if settings.out is None else Path(settings.out).resolve()
    if plan:
        plan.refuse_void(settings.seed)
        _check_writable(out)
    home, prefix = file.path.resolve(), stored.release_prefix
    return Recipe(home, out, prefix, file.reports, detect, device, plan, settings.scheduler, settings.seed)


def _check_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise CoterieError(
            f"Cannot write releases in {folder}: {error.strerror}. Choose another folder with --out."
        ) from error
