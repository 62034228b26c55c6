"""The live learner in a process of its own, so that no step waits for a solve.

A thread would share Python's lock with the steps. `multiprocessing` would either fork a program
that has threads, or run the user's script again. So it is a plain child process behind two pipes.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import weakref
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from slqr_ros.core.policy import Gains
from slqr_ros.core.samples import Samples
from slqr_ros.learning.live.learner import Update
from slqr_ros.learning.live.ticker import TICK
from slqr_ros.scenario import Scenario

_BEHIND = 'the learner has fallen behind by learning.memory, and skips samples until it catches up'
_ENDED = "the learner's process has ended: the gains in force stay, and no new ones will come"


class BackgroundLearner:
    """Hands the samples over, and returns whatever the learner has said since the last call."""

    def __init__(self, scenario: Scenario, gains: Gains) -> None:
        """Start the process. It ends with `close`, with this object, or with the program."""
        paths = os.pathsep.join(path or os.curdir for path in sys.path)
        process = self.process = subprocess.Popen(
            [sys.executable, '-m', 'slqr_ros.copilot.worker'],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={'OPENBLAS_NUM_THREADS': '1', **os.environ, 'PYTHONPATH': paths},
        )
        self._requests: queue.Queue[Any] = queue.Queue()
        self._updates: queue.SimpleQueue[Update] = queue.SimpleQueue()
        self._most, self._skipping = scenario.learning.memory / TICK, False
        self._thread = threading.Thread(
            target=_relay,
            args=(process, (scenario, gains), self._requests, self._updates),
            daemon=True,
        )
        self._thread.start()
        self.close = weakref.finalize(self, _end, process, self._requests)

    def update(self, samples: Samples, diverged: Collection[str]) -> Update:
        """Queue the samples, unless the learner is gone or too far behind."""
        said, waiting = Update(), self._requests.qsize()
        skipping = waiting >= (self._most / 2 if self._skipping else self._most)
        if skipping and not self._skipping:
            said = Update(events=(_BEHIND,))
        self._skipping = skipping
        if not skipping and self._thread.is_alive():
            self._requests.put((samples, tuple(diverged)))
        while not self._updates.empty():
            new = self._updates.get()
            newest = new.gains or said.gains, new.nudge or said.nudge, new.outcome or said.outcome
            said = Update(*newest, said.events + new.events)
        return said


def _relay(
    process: 'subprocess.Popen[bytes]',
    start: tuple[Scenario, Gains],
    requests: 'queue.Queue[Any]',
    updates: 'queue.SimpleQueue[Update]',
) -> None:
    """Wait on the pipes, so that the steps need not."""
    assert process.stdin and process.stdout
    try:
        pickle.dump(start, process.stdin)
        while request := requests.get():
            pickle.dump(request, process.stdin)
            process.stdin.flush()
            updates.put(pickle.load(process.stdout))
    except (OSError, EOFError, pickle.UnpicklingError):
        updates.put(Update(events=(_ENDED,)))
    finally:
        process.stdout.close()
        with suppress(OSError):
            process.stdin.close()


def _end(process: 'subprocess.Popen[bytes]', requests: 'queue.Queue[Any]') -> None:
    requests.put(None)
    process.kill()  # The gains file is replaced whole or not at all.
    process.wait()
