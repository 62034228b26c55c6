"""The process of a background learner. It reads pickles from stdin, and answers on stdout."""

import os
import pickle
import signal
import sys
from contextlib import suppress

from slqr_ros.copilot.learner import SavingLearner


def main() -> None:
    """Learn until the other side closes the pipe, as it also does by dying."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the program that drives.
    if hasattr(os, 'nice'):
        os.nice(5)
    answers = os.fdopen(os.dup(sys.stdout.fileno()), 'wb')
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # Nothing else may write to that pipe.
    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError):
        learner = SavingLearner(*pickle.load(sys.stdin.buffer))
        while True:
            pickle.dump(learner.update(*pickle.load(sys.stdin.buffer)), answers)
            answers.flush()


if __name__ == '__main__':
    main()
