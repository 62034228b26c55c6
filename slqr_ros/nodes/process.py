"""The life of one node's process: start, spin, and a clean end on Ctrl-C or SIGTERM."""

import faulthandler
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from slqr_ros.core.errors import InputError, one_line
from slqr_ros.nodes.installation import require_ros

STOP_SIGNALS = [
    getattr(signal, name) for name in ('SIGINT', 'SIGTERM', 'SIGHUP') if hasattr(signal, name)
]
LEFT_HANGING = -getattr(signal, 'SIGALRM', 14)
"""The code of a node that had done all its work, and in which ROS then failed to shut down."""
GRACE_S = 30.0
"""For a node to end by itself: the learner may be writing its report."""

_SHUTDOWN_S = 8


def main(name: str, argv: list[str]) -> int:
    """Run the node `name`, the class of that name in the module of that name."""
    # Our own handlers, and early: rclpy's would close the context before a last safe command.
    signals: list[int] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda received, _: signals.append(received))
    os.environ.setdefault('OPENBLAS_NUM_THREADS', '1')
    if (Path(sys.prefix) / 'share' / 'ament_index').is_dir():  # The wheels have no setup.sh.
        os.environ.setdefault('AMENT_PREFIX_PATH', sys.prefix)
    _avoid_shared_memory()
    try:
        require_ros('a node')
        return _run(name, argv, signals)
    except InputError as error:
        print(f'{name}: {one_line(error)}', file=sys.stderr)
        return 2
    finally:
        for number in STOP_SIGNALS:  # Python would restore the fatal defaults as it exits.
            signal.signal(number, signal.SIG_IGN)


def _avoid_shared_memory() -> None:
    """Fast DDS can block a publisher for seconds on the shared memory of a reader that was killed.

    That would let a dying controller freeze the command. A user's own configuration is left alone.
    """
    profiles = ('FASTRTPS_DEFAULT_PROFILES_FILE', 'FASTDDS_DEFAULT_PROFILES_FILE')
    if not any(name in os.environ for name in (*profiles, 'FASTDDS_BUILTIN_TRANSPORTS')):
        os.environ['FASTDDS_BUILTIN_TRANSPORTS'] = 'UDPv4'
        os.environ.update(dict.fromkeys(profiles, str(Path(__file__).with_name('fastdds.xml'))))


def _run(name: str, argv: list[str], signals: list[int]) -> int:
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    node_class = getattr(import_module(f'slqr_ros.nodes.{name}'), name.capitalize())
    try:
        rclpy.init(args=argv, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(
            f'ROS refused its arguments: {str(error).split(", at ")[0]} '
            '(`slqr run` and the launch files accept nested and mixed lists)'
        ) from error
    try:
        node = node_class()
        executor = _executor(plain=node.needs_message_info)
        executor.add_node(node)
        try:
            _spin(executor, node, lambda: bool(signals) or node.exit_code is not None)
            faulthandler.dump_traceback_later(0.9 * GRACE_S)  # Shows where it hangs, if it does.
        finally:
            node.close()
            if node.exit_code or sys.exc_info()[0] or not hasattr(signal, 'alarm'):
                faulthandler.dump_traceback_later(_SHUTDOWN_S, exit=True)
            else:  # DDS shuts down under Python's lock, so no handler or thread could end a hang.
                signal.signal(signal.SIGALRM, signal.SIG_DFL)
                signal.alarm(_SHUTDOWN_S)
            executor.remove_node(node)
            executor.shutdown()
            node.destroy_node()
        return node.exit_code or 0
    finally:
        rclpy.try_shutdown()


def _spin(executor: Any, node: Any, ended: Callable[[], bool]) -> None:
    """Run the node's callbacks until it has `ended`.

    The events executor heeds its timeout only when it has nothing to do, which on a busy machine
    may be never. So a timer, which waits its turn among the callbacks, ends the spin too.
    """
    from rclpy.task import Future

    def look() -> None:
        if ended():
            future.set_result(None)

    node.every(0.25, look)
    while not ended():
        future = Future()
        # Cheaper than spin_once for each message, and spin() would never return.
        executor.spin_until_future_complete(future, timeout_sec=0.05)


def _executor(*, plain: bool) -> Any:
    """The events executor costs a fraction of the default one, but early Jazzy lacks it."""
    if not plain:
        with suppress(ImportError):
            from rclpy.experimental import EventsExecutor

            return EventsExecutor()
    from rclpy.executors import SingleThreadedExecutor

    return SingleThreadedExecutor()
