"""Fills in the pages' templates. All that comes from users is escaped."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jinja2
from jinja2.filters import do_mark_safe

from slqr_ros.core.errors import counted
from slqr_ros.report.chart import number


def render(template: str, filters: Mapping[str, Callable[..., Any]], **values: Any) -> str:
    """Return the page. Every template also has the filters `number`, `counted` and `wrapping`."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(filters, number=number, counted=counted, wrapping=wrapping)
    return environment.get_template(template).render(**values)


def wrapping(name: str) -> str:
    """Return a name or a path that may break between its words."""
    return do_mark_safe('<wbr>').join(re.split(r'(?<=_)|(?<=\w\w[/\\])(?=\w\w)', name))
