"""The tasks of `slqr drive`, and how its page asks for another.

Each task is a graph of its own. The command and the cockpit node share a private folder, which the
environment names. In it the node leaves its address for the next node, and the person's choice.
"""

import os
from pathlib import Path

from slqr_ros.core import atomic

VARIABLE = 'SLQR_MENU'
TASKS = {
    'follow': ('drive', 'Follow a car'),
    'lane': ('drive_lane', 'Keep a lane'),
    'pole': ('drive_pole', 'Balance a pole'),
}
"""The scenario and the title of each."""


class Menu:
    """One side's view of that folder."""

    def __init__(self, folder: Path) -> None:
        """The folder must exist."""
        self._task, self._address = folder / 'task', folder / 'address'

    @classmethod
    def inherited(cls) -> 'Menu | None':
        """Return that of the command which started this process, if any."""
        return cls(Path(os.environ[VARIABLE])) if os.environ.get(VARIABLE) else None

    @property
    def task(self) -> str:
        """The one that was chosen last."""
        return self._task.read_text(encoding='utf-8')

    def choose(self, task: str) -> None:
        """Ask for one of `TASKS`."""
        atomic.write_text(self._task, task)

    @property
    def address(self) -> tuple[int, str] | None:
        """The port and the token of the first cockpit, once there has been one."""
        if not self._address.exists():
            return None
        port, token = self._address.read_text(encoding='utf-8').split()
        return int(port), token

    def keep_address(self, port: int, token: str) -> None:
        """Leave them for the next cockpit, so that the open page finds it."""
        atomic.write_text(self._address, f'{port} {token}')
