"""Who drives, and who must be told: the modes, and the pure rules that move between them.

Rules 5 and 7 are here. Takeover lasts while it can. When it cannot, or should not, the person is
alerted, and a vehicle that can stop does so if they do not answer.
"""

from dataclasses import dataclass, replace
from enum import Enum

from slqr_ros.settings.sharing import SharingSettings

PARKED = 'it stays at a standstill until a person asks it to move'
BRAKING = 'the operator is braking'
FIRM = 'the operator gave firm input'
RESUME = 'resume'
"""A request that ends a takeover or a stop, and gives back the mode that the person had."""
_GUIDED = 'the guided run chose it'
WITHDRAWN = 'the takeover gain was withdrawn, and acts only until the operator takes over'


class Mode(str, Enum):
    """Who drives."""

    MANUAL = 'manual'
    EXPLORE = 'explore'
    ASSIST = 'assist'
    TAKEOVER = 'takeover'
    STOP = 'stop'


UNATTENDED = (Mode.TAKEOVER, Mode.STOP)
"""The modes in which no person drives."""


@dataclass(frozen=True)
class Facts:
    """What is known at one step. Each `no_` text is '' or says why that input is absent."""

    no_state: str = ''
    no_operator: str = ''
    no_controller: str = ''
    has_assist: bool = False
    has_takeover: bool = False
    override: str = ''
    """'' or how the human is insisting: by braking, or with firm input."""
    parked: bool = False
    """Whether the vehicle stands, and nobody has asked it to move."""
    can_stop: bool = True
    """Whether the stop brings it to rest. If not, the stop lets go of it."""
    no_target: bool = False
    """Whether the state is absent because the sensors see no leader."""
    withdrawn: bool = False
    """Whether the takeover gain is one that the learner no longer stands by."""
    braking_hard: bool = False
    """Whether braking that is harder than the stop has been kept from a fault."""
    moved: bool = False
    """Whether the human's input has changed since the alert began."""
    untested: str = ''
    """'' or how the state lies outside the takeover gain's range. No takeover begins there."""
    steers_on: bool = False
    """Whether only the target is absent, so that the takeover gain can still steer."""

    @property
    def no_autonomy(self) -> str:
        """Why there can be no u_a, or ''."""
        if self.no_state:
            return f'the state is absent: {self.no_state}'
        return self.no_controller and f'the controller is absent: {self.no_controller}'

    @property
    def no_takeover(self) -> str:
        """Why the takeover gain cannot act, or ''."""
        return self.no_autonomy or (
            '' if self.has_takeover else 'there is no accepted takeover gain'
        )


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
    alert: str = ''
    """Why the human must drive, now or soon."""
    alerted_for: float = 0.0
    unanswered: bool = False
    """Whether takeover has asked for the human, who has not acted yet."""
    gentle: bool = False
    """Whether the stop came of waiting for them, and so need not be sudden."""


def with_problem(reason: str, problem: str) -> str:
    """Return the reason, followed by the problem unless it tells of that already."""
    return reason if problem in reason else f'{reason}; {problem}'


def start(settings: SharingSettings) -> Status:
    """Return the status before the first step."""
    if settings.engage:
        return Status(wanted=Mode.EXPLORE, why_wanted='learning', automatic=True)
    return Status()


def restarted(status: Status, settings: SharingSettings, guided: Mode | None = None) -> Status:
    """Return the status for a plant that was put back. The person's choice of mode is kept."""
    if guided:
        return Status(wanted=guided, why_wanted=_GUIDED)
    if status.why_wanted == _GUIDED:
        return start(settings)
    return Status(wanted=status.wanted, why_wanted=status.why_wanted, automatic=status.automatic)


def step(status: Status, facts: Facts, settings: SharingSettings, dt: float) -> Status:
    """Return the status after one step of `dt` seconds."""
    if status.stale_push:  # Their brake always acts, and the stop follows it.
        mode = Mode.MANUAL if facts.override == BRAKING else Mode.STOP
        return replace(status, mode=mode, stale_push=bool(facts.override))
    if status.alert:
        status = replace(status, alerted_for=status.alerted_for + dt)
    if status.mode is Mode.STOP:
        return _from_stop(status, facts, settings)
    if status.mode is Mode.TAKEOVER or status.unanswered:
        return _from_takeover(status, facts, settings)
    if facts.no_operator:
        return _operator_left(status, facts, settings)
    after = _with_human(status, facts)
    if status.mode is Mode.ASSIST and after.mode is not Mode.ASSIST:
        return replace(after, alert=f'the assist has ended: {after.reason}', alerted_for=0.0)
    noticed = facts.moved or status.alerted_for > settings.patience
    return _calm(after) if status.alert and (noticed or after.mode is Mode.ASSIST) else after


def request(
    status: Status, name: str, facts: Facts, settings: SharingSettings
) -> tuple[Status, str]:
    """Return the status after a request for a mode, and '' or the reason for refusing it."""
    if name == RESUME:
        if facts.no_operator:
            return status, f'the operator is absent: {facts.no_operator}'
        return _with_human(replace(_calm(status), held=False, stale_push=False), facts), ''
    choices = [mode.value for mode in Mode]
    if name not in choices:
        return status, f'{name!r:.40} is not one of {", ".join(choices)}'
    mode, asked = Mode(name), f'{name} was asked for'
    if mode is Mode.STOP:  # Whoever ends it drives alone, until they ask for more.
        stop = Status(mode, asked, why_wanted='the stop was ended', held=True, stale_push=True)
        return replace(stop, met_operator=status.met_operator), ''
    if mode is Mode.TAKEOVER:
        refusal = against_takeover(facts, settings) or (WITHDRAWN if facts.withdrawn else '')
        if refusal := refusal or facts.untested or facts.override:
            return status, refusal
        return replace(_calm(status), mode=mode, reason=asked, stale_push=False), ''
    if mode is Mode.ASSIST and not facts.has_assist:
        return status, facts.no_autonomy or 'there is no accepted assist gain'
    absent = facts.no_operator and f'the operator is absent: {facts.no_operator}'
    if mode is not Mode.MANUAL and (refusal := facts.no_autonomy or absent):
        return status, refusal
    status = replace(_calm(status), wanted=mode, why_wanted=asked, automatic=False)
    status = replace(status, held=False, stale_push=False)
    if absent:
        return replace(status, mode=Mode.STOP, reason=f'{asked}, and {absent}'), ''
    return _with_human(status, facts), ''


def against_takeover(facts: Facts, settings: SharingSettings) -> str:
    """Return why the takeover gain may not begin to act, or ''."""
    return facts.no_takeover if settings.takeover else 'takeover is not enabled (sharing.takeover)'


def _operator_left(status: Status, facts: Facts, settings: SharingSettings) -> Status:
    if not status.met_operator:
        return replace(status, reason=f'waiting for the operator: {facts.no_operator}')
    absent = f'the operator is absent: {facts.no_operator}'
    obstacle = against_takeover(facts, settings) or (PARKED if facts.parked else '')
    obstacle = (
        obstacle or facts.untested or ('they were braking hard' if facts.braking_hard else '')
    )
    if not obstacle:
        return replace(_calm(status), mode=Mode.TAKEOVER, reason=absent)
    reason = f'{absent}; {obstacle}'
    alert = '' if facts.parked else reason
    return replace(_calm(status), mode=Mode.STOP, reason=reason, alert=alert, held=False)


def _from_stop(status: Status, facts: Facts, settings: SharingSettings) -> Status:
    if not facts.no_operator and (facts.override or not status.held):
        why = f'the stop ended: {_act(facts)}' if facts.override else 'the operator is back'
        after = _with_human(_handed_back(status, why), facts)
        unaware = status.unanswered and not (facts.override or facts.moved)  # As after a dropout.
        return replace(after, alert=status.alert) if unaware else after
    let_go = status.alert and not (facts.can_stop or facts.parked or status.held)
    untested = facts.untested and not status.unanswered  # One that was under way goes on.
    if let_go and not (untested or against_takeover(facts, settings)):
        return replace(_calm(status), mode=Mode.TAKEOVER, reason='takeover can act again')
    harmless = facts.parked and not status.unanswered
    return _calm(status) if status.alert and harmless else status


def _from_takeover(status: Status, facts: Facts, settings: SharingSettings) -> Status:
    """Also serves manual, for as long as the human has not answered the end of a takeover."""
    if facts.override:
        return _with_human(_handed_back(status, f'takeover ended: {_act(facts)}'), facts)
    if status.mode is Mode.MANUAL and facts.moved:
        return _with_human(_handed_back(status, status.reason), facts)
    fault = facts.no_takeover
    if not fault and not facts.withdrawn:
        if not status.unanswered:
            return status
        return replace(_calm(status), mode=Mode.TAKEOVER, reason='takeover can act again')
    waited = status.alerted_for if status.unanswered else 0.0
    # A controller needs a moment to answer a state that has just returned.
    cruises = facts.no_target or (status.unanswered and not facts.no_state)
    if not fault:
        mode, reason = Mode.TAKEOVER, WITHDRAWN
    elif facts.can_stop and cruises and status.mode is Mode.TAKEOVER:
        mode, reason = Mode.TAKEOVER, f'takeover holds the speed: {fault}'
    elif facts.no_operator or (facts.can_stop and facts.no_state):
        mode, reason = Mode.STOP, f'takeover ended: {fault}'
    else:
        mode, reason = Mode.MANUAL, f'takeover ended: {fault}'
    gentle = facts.can_stop and mode is not Mode.STOP and waited >= settings.patience
    if gentle:
        mode, reason = Mode.STOP, f'nobody answered the alert: {fault or WITHDRAWN}'
    held = not facts.no_operator or (facts.can_stop and status.unanswered and status.held)
    status = replace(status, mode=mode, reason=reason, held=held, gentle=gentle)
    return replace(status, alert=reason, alerted_for=waited, unanswered=True)


def _act(facts: Facts) -> str:
    """Return how they insisted, in words that stay true after they have let go."""
    return 'the operator was braking' if facts.override == BRAKING else facts.override


def _calm(status: Status) -> Status:
    return replace(status, alert='', alerted_for=0.0, unanswered=False, gentle=False)


def _handed_back(status: Status, why: str) -> Status:
    if status.automatic:
        return replace(_calm(status), held=False)
    return replace(_calm(status), wanted=Mode.MANUAL, why_wanted=why, held=False)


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
