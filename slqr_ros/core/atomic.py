"""Replacing a file so that an interrupt, a power cut or a full disk leaves the old one whole."""

import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

from slqr_ros.core.errors import InputError


def write_text(path: Path, text: str) -> None:
    """Write `text` to `path` in UTF-8, whole or not at all, making its folder if need be."""
    target = path.resolve()
    draft = target.with_name(f'.{target.name}.{uuid.uuid4().hex}.tmp')
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open('w', encoding='utf-8', errors='replace', newline='') as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f'cannot write {path}: {error.strerror}') from error
    finally:
        with suppress(OSError):
            draft.unlink()
