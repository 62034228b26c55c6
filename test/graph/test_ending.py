"""A node ends on a signal though it is never idle, and though ROS hangs as it shuts down."""

import sys

import pytest

from slqr_ros.nodes.process import LEFT_HANGING

BUSY = """
start = human.Human.__init__
def overloaded(self):
    start(self)
    self.every(0.001, lambda: (time.sleep(0.01), print('running', flush=True)))
human.Human.__init__ = overloaded
"""
HANGING = """
process._SHUTDOWN_S = 1
human.Human.destroy_node = lambda self: sum(range(10**15))  # It keeps Python's lock.
"""


@pytest.mark.parametrize(
    ('fault', 'code'), [('', 0), (HANGING, LEFT_HANGING)], ids=['busy', 'hung']
)
def test_a_signal_ends_a_node(graph, fault, code):
    program = '\n'.join(
        [
            'import sys, time',
            'from slqr_ros.nodes import human, process',
            BUSY + fault,
            "sys.exit(process.main('human', sys.argv))",
        ]
    )
    parameters = '--ros-args', '--params-file', graph.scenario('car_following')
    node = graph.spawn('human', sys.executable, '-c', program, *parameters)
    graph.wait(lambda: 'running' in node.output, 'the node to spin')
    node.terminate()
    assert graph.finish(node, patience=30) == code
