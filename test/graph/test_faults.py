"""Each fault, on real processes: a safe command within the timeout, then recovery."""

import time
from itertools import cycle

import pytest
from fault_table import (
    MODES,
    NODE_FAULTS,
    SIGNAL_FAULTS,
    freeze,
    kill,
    thaw,
)
from graph_harness import Graph
from vehicle_rig import HUMAN, STOP, Rig, near

from slqr_ros import srv

ENDS = ('assist', 'alone')
"""With a person and with nobody. `benchmarks/graph.py faults` tries every mode."""
CASES = [
    (fault, mode)
    for fault in NODE_FAULTS
    for mode in (MODES if fault.node == 'controller' else ENDS)
]
# What follows depends only on what is lost, and each loss is met in both modes.
CASES += zip(SIGNAL_FAULTS, cycle(('takeover', 'assist')))


@pytest.fixture(scope='module')
def rig(tmp_path_factory):
    with Graph(tmp_path_factory.mktemp('faults')) as graph:
        yield Rig(graph)


@pytest.mark.parametrize(('fault', 'mode'), CASES, ids=[f'{f.name} in {m}' for f, m in CASES])
def test_fault(rig, fault, mode):
    rig.enter(mode)
    fault.begin(rig)
    try:
        deadline = time.time() + rig.settings.timeout + 2 / rig.settings.rate
        late = rig.commands_after(deadline)
        assert all(near(command, *fault.safe_commands(mode)) for command in late), late
        rig.expect(*fault.outcome(mode))
        if fault.alerts(mode):
            rig.alerted(fault.outcome(mode)[1])
        assert rig.all_running(but=fault.node)
    finally:
        fault.end(rig)
    if fault.node == 'learner':
        assert rig.graph.call('learn', srv.Learn).success
    if fault.node == 'controller' and mode == 'assist':
        rig.expect('assist')  # It rejoins without being asked.
    rig.enter('manual')
    rig.alerted('')


@pytest.mark.parametrize('mode', ENDS)
def test_a_vehicle_that_was_killed_starts_again_in_manual(rig, mode):
    rig.enter(mode)
    kill(rig, 'vehicle')
    killed = time.time()
    rig.start('vehicle')
    assert all(near(command, HUMAN, STOP) for command in rig.commands_after(killed, 20))
    rig.expect('manual', command=STOP if mode == 'alone' else HUMAN)
    assert rig.all_running()


@pytest.mark.parametrize('mode', ENDS)
def test_a_thawed_vehicle_does_not_act_on_what_queued_up(rig, mode):
    rig.enter(mode)
    freeze(rig, 'vehicle')
    rig.messages.clear()
    frozen, until = time.time(), time.monotonic() + 2 * rig.settings.timeout
    rig.graph.wait(lambda: time.monotonic() > until)
    thaw(rig, 'vehicle')
    assert set(rig.commands_after(frozen + rig.settings.timeout)) == {STOP}
    rig.reset()
    rig.expect('manual')
    assert rig.all_running()
