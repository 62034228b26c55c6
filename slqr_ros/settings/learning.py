"""The `learning` group of a scenario."""

from dataclasses import dataclass, field

from slqr_ros.settings.schema import setting

_TIMING = {'per': 'input', 'minimum': 0, 'maximum': 100}


@dataclass(frozen=True)
class NudgeSettings:
    """The budget for exploration."""

    size: tuple[float, ...] = setting(
        (0.5,),
        'The largest nudge, which is a test input. 0 turns nudges off.',
        per='input',
        minimum=0,
    )
    duration: float = setting(1.0, 'Seconds that a nudge lasts.', above=0)
    every: float = setting(5.0, 'Least seconds from one to the next.', above=0)
    budget: float = setting(
        120.0,
        'Seconds of nudging in all. A detected change or a call to `learn` renews them.',
        minimum=0,
    )
    seed: int = setting(0, 'Seeds their signs.', minimum=0)


@dataclass(frozen=True)
class LearningSettings:
    """How the policies are learned."""

    algorithm: str = setting(
        'off_policy', 'How the assist is learned live.', choices=('off_policy', 'on_policy')
    )
    estimator: str = setting(
        'auto',
        '`paper` needs noise-free data. `instrumental` fits a model.',
        choices=('auto', 'paper', 'instrumental'),
    )
    hold: str = setting(
        'auto',
        "How a noise-free log's inputs vary between rows.",
        choices=('auto', 'held', 'smooth'),
    )
    window: float = setting(
        0.1,
        "The unit of the learner's time scales, in seconds. Keep it well below the fastest time "
        'constant of the plant. For a lag or a delay of over a second, make it a tenth of that.',
        above=0,
        maximum=1000,
    )
    memory: float = setting(1800.0, 'Seconds of data that the live learner keeps.', minimum=10)
    nudge: NudgeSettings = field(default_factory=NudgeSettings)
    lag: tuple[float, ...] = setting(
        (), "The actuator's time constant in seconds. Left out, it is learned.", **_TIMING
    )
    delay: tuple[float, ...] = setting(
        (), "The actuator's delay in seconds. Left out, it is learned.", **_TIMING
    )
    aim: str = setting(
        'auto',
        'Whether the person holds one set point or moves it.',
        choices=('auto', 'fixed', 'moving'),
    )
