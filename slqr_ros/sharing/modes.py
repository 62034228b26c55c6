"""Who drives: the modes, and the pure rules that move between them."""

from dataclasses import dataclass, replace
from enum import Enum

from slqr_ros.sharing.settings import SharingSettings

PARKED = 'it stays at a standstill until a person asks it to move'
BRAKING = 'the operator is braking'


class Mode(str, Enum):
    """Who drives."""

    MANUAL = 'manual'
    EXPLORE = 'explore'
    ASSIST = 'assist'
    TAKEOVER = 'takeover'
    STOP = 'stop'


@dataclass(frozen=True)
class Facts:
    """What is known at one step. Each `no_` field is '' or says why that input is absent."""

    no_state: str = ''
    no_operator: str = ''
    no_controller: str = ''
    has_assist: bool = False
    has_takeover: bool = False
    override: str = ''
    """'' or how the human is insisting: by braking, or with firm input."""
    parked: bool = False
    """Whether the vehicle stands, and nobody has asked it to move."""

    @property
    def no_autonomy(self) -> str:
        """Why there can be no u_a, or ''."""
        if self.no_state:
            return f'the state is absent: {self.no_state}'
        return self.no_controller and f'the controller is absent: {self.no_controller}'


@dataclass(frozen=True)
class Status:
    """The mode, and the little history that the rules need."""

    mode: Mode = Mode.MANUAL
    reason: str = 'waiting for the operator'
    wanted: Mode = Mode.MANUAL
    """What applies while the human drives and nothing is absent."""
    why_wanted: str = 'started in manual'
    automatic: bool = False
    """Whether explore turns into assist once a gain is accepted."""
    met_operator: bool = False
    held: bool = False
    """Whether a stop waits for the human to insist, because their hands may be off."""
    stale_push: bool = False
    """Whether they have been pushing since before a stop was asked for, which cannot end it."""


def start(settings: SharingSettings) -> Status:
    """Return the status before the first step."""
    if settings.engage:
        return Status(wanted=Mode.EXPLORE, why_wanted='learning', automatic=True)
    return Status()


def step(status: Status, facts: Facts, settings: SharingSettings) -> Status:
    """Return the status after one step."""
    if status.stale_push:  # Their brake always acts, and the stop follows it.
        mode = Mode.MANUAL if facts.override == BRAKING else Mode.STOP
        return replace(status, mode=mode, stale_push=bool(facts.override))
    if status.mode is Mode.TAKEOVER:
        return _from_takeover(status, facts)
    if facts.no_operator:
        if status.mode is Mode.STOP:  # Only a person ends a stop.
            return status
        if not status.met_operator:
            return replace(status, reason=f'waiting for the operator: {facts.no_operator}')
        absent = f'the operator is absent: {facts.no_operator}'
        if obstacle := _against_takeover(facts, settings) or (PARKED if facts.parked else ''):
            return replace(status, mode=Mode.STOP, reason=f'{absent}; {obstacle}', held=False)
        return replace(status, mode=Mode.TAKEOVER, reason=absent)
    if status.mode is Mode.STOP:
        if status.held and not facts.override:
            return status
        status = _handed_back(status, facts.override or 'the operator is back')
    return _with_human(status, facts)


def request(
    status: Status, name: str, facts: Facts, settings: SharingSettings
) -> tuple[Status, str]:
    """Return the status after a request for a mode, and '' or the reason for refusing it."""
    choices = [mode.value for mode in Mode]
    if name not in choices:
        return status, f'{name!r:.40} is not one of {", ".join(choices)}'
    mode, asked = Mode(name), f'{name} was asked for'
    if mode is Mode.STOP:  # Whoever ends it drives alone, until they ask for more.
        return Status(mode, asked, met_operator=status.met_operator, held=True, stale_push=True), ''
    if mode is Mode.TAKEOVER:
        if refusal := _against_takeover(facts, settings) or facts.override:
            return status, refusal
        return replace(status, mode=mode, reason=asked, stale_push=False), ''
    if mode is Mode.ASSIST and not facts.has_assist:
        return status, facts.no_autonomy or 'there is no accepted assist gain'
    absent = facts.no_operator and f'the operator is absent: {facts.no_operator}'
    if mode is not Mode.MANUAL and (refusal := facts.no_autonomy or absent):
        return status, refusal
    status = replace(
        status, wanted=mode, why_wanted=asked, automatic=False, held=False, stale_push=False
    )
    if absent:
        return replace(status, mode=Mode.STOP, reason=f'{asked}, and {absent}'), ''
    return _with_human(status, facts), ''


def _against_takeover(facts: Facts, settings: SharingSettings) -> str:
    if not settings.takeover:
        return 'takeover is not enabled (sharing.takeover)'
    return facts.no_autonomy or ('' if facts.has_takeover else 'there is no accepted takeover gain')


def _from_takeover(status: Status, facts: Facts) -> Status:
    if facts.override:
        return _with_human(_handed_back(status, f'takeover ended: {facts.override}'), facts)
    fault = facts.no_autonomy or ('' if facts.has_takeover else 'its gain was withdrawn')
    if not fault:
        return status
    reason = f'takeover ended: {fault}'
    if facts.no_state or facts.no_operator:
        return replace(status, mode=Mode.STOP, reason=reason, held=not facts.no_operator)
    return _with_human(_handed_back(status, reason), facts)


def _handed_back(status: Status, why: str) -> Status:
    if status.automatic:
        return replace(status, held=False)
    return replace(status, wanted=Mode.MANUAL, why_wanted=why, held=False)


def _with_human(status: Status, facts: Facts) -> Status:
    mode, reason = status.wanted, status.why_wanted
    if facts.no_autonomy:
        mode, reason = Mode.MANUAL, facts.no_autonomy
    elif status.automatic and facts.has_assist:
        mode, reason = Mode.ASSIST, 'an assist gain was accepted'
    elif mode is Mode.ASSIST and not facts.has_assist:
        mode, reason = Mode.EXPLORE, 'the assist gain was withdrawn'
    if status.met_operator and (mode, reason) == (status.mode, status.reason):
        return status
    return replace(status, mode=mode, reason=reason, met_operator=True)
