"""Heavy libraries, which are installed only by those who need them."""

from importlib import import_module
from typing import Any

from slqr_ros.core.errors import InputError


def library(module: str, extra: str, purpose: str) -> Any:
    """Return an optional library, or say which extra installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f'{purpose} needs {module.partition(".")[0]}, which the extra `{extra}` installs: '
            f"pip install 'slqr_ros[{extra}]'"
        ) from error
