"""What the plant and the learner tell of a task and of a guided run. Each travels as JSON."""

import json
from dataclasses import asdict, dataclass, field, fields
from typing import Any, TypeVar

TASK, FINDINGS, EVIDENCE, ROAD = 'task', 'findings', 'evidence', 'road_ahead'
"""The topics."""
ROAD_SPACING, ROAD_POINTS = 4.0, 31
"""`road_ahead` has the curvature at so many points, so many metres apart, from the car on."""
PRACTICE, LEARNING, DECISION, TRIAL, RESULT = 'practice', 'learning', 'decision', 'trial', 'result'
"""The stages of a guided run."""
STEPS = ('start', 'learn', 'trial', 'end')
"""What a person may ask of it. Each is a service below `guide/`."""


@dataclass(frozen=True)
class Stage:
    """Where a guided run stands. Times are the simulation's."""

    name: str = ''
    """Empty outside a guided run."""
    turn: int = 0
    """Rises with each new stage."""
    after: float = -1.0
    """The stamp of the last sample before this stage, if there was one."""
    ends: float = 0.0
    """When it ends, or in the trial when the block does."""
    block: int = 0
    seed: int = 0
    """It draws the trial's order, and so is told only with the result, as is all below."""
    cut_short: str = ''
    mishaps_alone: int = 0
    mishaps_assisted: int = 0


@dataclass(frozen=True)
class TaskNews:
    """From the simulated plant."""

    hold: str = ''
    """Why time stands: for the 'driver', the 'stop', the 'guide', a 'mishap' or a 'count'."""
    mishap: str = ''
    restarted: float = 0.0
    """When the plant was last put back."""
    stage: Stage = field(default_factory=Stage)


@dataclass(frozen=True)
class Findings:
    """The learner's answer to a decision or a result."""

    turn: int = -1
    accepted: bool = False
    headline: str = ''
    lines: tuple[str, ...] = ()
    predicted: tuple[float, ...] = ()
    """The benefit, and the ends of its 90 % interval. Empty if there is none."""
    measured: tuple[float, ...] = ()
    saved: str = ''
    """Where the run was saved, or why it was not."""


News = TypeVar('News', TaskNews, Findings)


def packed(news: TaskNews | Findings) -> str:
    """Return it as JSON."""
    return json.dumps(asdict(news), allow_nan=False)


def unpacked(kind: type[News], text: str) -> News | None:
    """Return what `packed` was given, or None for a text that is not of this kind."""
    try:
        news: News = _built(kind, json.loads(text))
        packed(news)
    except (ValueError, TypeError, KeyError, RecursionError):
        return None
    return news


def _built(kind: Any, values: dict[str, Any]) -> Any:
    parts, defaults = {}, kind()
    for name in (item.name for item in fields(kind)):
        own = type(getattr(defaults, name))
        parts[name] = _built(own, values[name]) if own is Stage else own(values[name])
    return kind(**parts)
