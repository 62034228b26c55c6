"""Fills in the pages' templates. All that comes from users is escaped."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jinja2

from slqr_ros.core.errors import counted
from slqr_ros.report.chart import number


def render(template: str, filters: Mapping[str, Callable[..., Any]], **values: Any) -> str:
    """Return the page. Every template also has the filters `number` and `counted`."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(filters, number=number, counted=counted)
    return environment.get_template(template).render(**values)
