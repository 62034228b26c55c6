"""Runs real nodes as separate processes in a private domain, with a probe node beside them."""

import fcntl
import gc
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

PATIENCE = 90.0
"""Seconds before a wait fails. Only a broken test waits that long."""


@contextmanager
def private_domain():
    """A domain that no other test on this machine holds, with ports below the ephemeral range."""
    for domain in random.SystemRandom().sample(range(30, 101), 71):
        with (Path(tempfile.gettempdir()) / f'slqr_domain_{os.getuid()}_{domain}').open(
            'w'
        ) as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            yield domain
            return
    raise RuntimeError('every private ROS domain is taken')


def cheapest_executor():
    """The default one takes a fifth of a core to play the sensors. Early Jazzy has no other."""
    try:
        from rclpy.experimental import EventsExecutor as Executor
    except ImportError:
        from rclpy.executors import SingleThreadedExecutor as Executor
    return Executor


class Process(subprocess.Popen):
    """A process in a group of its own, whose output goes to a file."""

    def __init__(self, command, log, **options):
        self.log = log
        with log.open('wb') as file:
            super().__init__(
                [str(part) for part in command],
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                **options,
            )

    @property
    def output(self):
        return self.log.read_text(errors='replace')

    def ctrl_c(self):
        os.killpg(self.pid, signal.SIGINT)


class Graph:
    def __init__(self, folder):
        self.folder, self.processes, self._stack, self._probe = folder, [], ExitStack(), None
        self._checked = 0.0
        self.domain = self._stack.enter_context(private_domain())
        self.environment = os.environ | {
            'ROS_AUTOMATIC_DISCOVERY_RANGE': 'LOCALHOST',
            'ROS_DOMAIN_ID': str(self.domain),
            'ROS_LOG_DIR': str(folder / 'ros_log'),
        }

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:  # Gently first: a killed node leaves shared memory behind.
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGCONT)
                os.killpg(process.pid, signal.SIGTERM)
        for process in self.processes:
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
            print(f'--- {process.log.name}\n{process.output[-4000:]}')
        self._stack.close()

    def scenario(self, source, *overrides):
        """Write a shipped or own scenario, after key=value overrides, as ROS takes it."""
        from slqr_ros import scenario
        from slqr_ros.settings import parameter_file

        path = self.folder / f'scenario_{len(list(self.folder.glob("scenario_*")))}.yaml'
        values = scenario.typed(scenario.read_values(source, overrides))
        path.write_text(parameter_file.render(values))
        return path

    def spawn(self, name, *command):
        log = self.folder / f'{len(self.processes)}_{name}.log'
        self.processes.append(Process(command, log, env=self.environment, cwd=self.folder))
        return self.processes[-1]

    def start(self, name, *files, namespace='', prefix=(), remap=''):
        """Start one node from parameter files."""
        arguments = [part for path in files for part in ('--params-file', path)]
        arguments += ['-r', f'__ns:=/{namespace}'] if namespace else []
        arguments += ['-r', remap] if remap else []
        module = (sys.executable, '-m', 'slqr_ros.nodes')
        return self.spawn(name, *prefix, *module, name, '--ros-args', *arguments)

    def slqr(self, *arguments):
        return self.spawn('slqr', sys.executable, '-m', 'slqr_ros', *arguments)

    @property
    def node(self):
        """The test's own node. It is spun only inside `wait`."""
        if self._probe is None:
            import rclpy
            from rclpy.signals import SignalHandlerOptions

            # The probe plays the sensors, so it must not pause to scan what other tests left.
            gc.collect()
            gc.freeze()
            context = rclpy.Context()
            rclpy.init(
                args=[],
                context=context,
                domain_id=self.domain,
                signal_handler_options=SignalHandlerOptions.NO,
            )
            self._stack.callback(context.try_shutdown)
            self._probe = rclpy.create_node('probe', context=context)
            self._stack.callback(self._probe.destroy_node)
            self._executor = cheapest_executor()(context=context)
            self._stack.callback(self._executor.shutdown)
            self._executor.add_node(self._probe)
        return self._probe

    def listen(self, topic, kind, *, latched=False):
        """Return a list that fills with the topic's messages."""
        from slqr_ros.nodes.topics import EVERY, LATCHED

        heard = []
        self.node.create_subscription(kind, topic, heard.append, LATCHED if latched else EVERY)
        return heard

    def wait(self, condition, what='the condition', patience=PATIENCE):
        """Spin until `condition()` is true, and return its value."""
        deadline = time.monotonic() + patience
        while not (result := condition()):
            assert time.monotonic() < deadline, f'gave up waiting for {what}'
            if time.monotonic() > self._checked + 1:
                self._checked = time.monotonic()
                assert not any('Traceback' in process.output for process in self.processes)
            if self._probe is None:
                time.sleep(0.02)
            else:
                self._executor.spin_once(0.02)
        return result

    def finish(self, process, patience=300):
        """Wait for a process to end, and return its exit code."""
        self.wait(lambda: process.poll() is not None, f'the end of {process.log.name}', patience)
        assert 'Traceback' not in process.output
        return process.returncode

    def call(self, service, kind, **fields):
        """Call a service. DDS can lose a reply to a client that is new, so it asks again."""
        client = self.node.create_client(kind, service)
        try:
            self.wait(client.service_is_ready, f'the service {service}')
            futures, asked = [], -float('inf')

            def answered():
                nonlocal asked
                done = next((future for future in futures if future.done()), None)
                if not done and time.monotonic() - asked > 5:
                    futures.append(client.call_async(kind.Request(**fields)))
                    asked = time.monotonic()
                return done

            return self.wait(answered, f'a reply from {service}').result()
        finally:
            self.node.destroy_client(client)
