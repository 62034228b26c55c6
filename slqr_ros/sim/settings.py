"""The `sim` group of a scenario."""

from dataclasses import dataclass

from slqr_ros.schema import setting


@dataclass(frozen=True)
class SimSettings:
    """The simulated plant and human. The learner never reads this group."""

    A: tuple[float, ...] = setting((), 'The plant, dx/dt = Ax + Bu.', shape=('state', 'state'))
    seed: int = setting(0, 'One seed gives one result.', minimum=0)
    duration: float = setting(0.0, 'Simulated seconds to run for. 0 runs until stopped.', minimum=0)
    speed: float = setting(1.0, 'Multiple of real time. 0 is as fast as it can.', minimum=0)
    lockstep: bool = setting(
        True, 'Wait for every node at each step. Otherwise a late input counts as absent.'
    )
