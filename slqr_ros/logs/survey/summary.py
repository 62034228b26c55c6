"""A log's topics or columns, as JSON."""

from pathlib import Path
from typing import Any

from slqr_ros.logs.observer import Observer
from slqr_ros.logs.reading import naming
from slqr_ros.logs.signatures import is_bag
from slqr_ros.logs.survey.columns import survey_tables
from slqr_ros.logs.survey.topics import survey_bag
from slqr_ros.settings.logs import LogSettings
from slqr_ros.signals.formula import Formula


def summarize(
    path: str | Path,
    settings: LogSettings,
    observer: Observer,
    *,
    t: Formula | None = None,
    ranges: bool = False,
) -> dict[str, Any]:
    """Return what a log holds, on the times that learning would use.

    `t` is a table's signals.t. With `ranges`, a bag's fields are decoded to find theirs.
    """
    path = Path(path).expanduser()
    with naming(path):
        if is_bag(path):
            about = survey_bag(path, settings, observer, ranges=ranges)
        else:
            about = survey_tables(path, settings, observer, t)
    return {'path': str(path), **about, 'warnings': observer.warnings, 'notes': observer.notes}
