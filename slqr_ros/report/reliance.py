"""What an assist's evidence says of a person who leans on it, in plain words."""

import math

from slqr_ros.core.policy import Policy

SCOPE = 'The prediction is for drives like the one recorded.'

_UNKNOWN = (
    'How far the person relaxes under the assist is not known yet. It was designed for anything '
    'from not at all to half.'
)


def falls_in_words(assist: Policy | None) -> str:
    """Return the benefit to a person who does not hold the plant alone, or ''."""
    if not (assist and assist.evidence.get('stabilises')):
        return ''
    words = 'The person alone does not hold the plant, and with the assist they are predicted to.'
    alone, assisted = (_figure(assist, key) for key in ('falls_alone', 'falls_assisted'))
    if alone is not None:
        words += f' Falls a minute: {_rate(alone)} measured alone'
        words += '.' if assisted is None else f', {_rate(assisted)} predicted with the assist.'
    return words


def reliance_in_words(assist: Policy | None) -> list[str]:
    """Return how far the person relaxed, and what follows if the assist drops out."""
    return list(filter(None, (_relaxing(assist), _dropout(assist)))) if assist else []


def assist_in_words(assist: Policy | None) -> list[str]:
    """Return all of that for a terminal."""
    lines = (falls_in_words(assist), SCOPE, *reliance_in_words(assist))
    return list(filter(None, lines)) if assist else []


def _relaxing(assist: Policy) -> str:
    gain, low, high = (_figure(assist, f'reliance{end}') for end in ('', '_low', '_high'))
    if gain is None:
        return _UNKNOWN if 'push' in assist.evidence else ''  # The paper's human never relaxes.
    size = f'they respond {100 * gain:.0f} % as strongly as alone'
    if low is None or high is None:
        return f'Under the assist {size.replace("they respond", "the person responds")}.'
    size += f' ({100 * low:.0f} to {100 * high:.0f} %)'
    if low <= 1 <= high:
        return f'The person has not clearly relaxed under the assist: {size}.'
    return f'The person {"has relaxed" if high < 1 else "works harder"} under the assist: {size}.'


def _dropout(assist: Policy) -> str:
    if assist.evidence.get('dropout_unstable') or assist.evidence.get('stabilises'):
        return 'If the assist drops out, they are not expected to hold the plant as they drive now.'
    if (cost := _figure(assist, 'dropout_cost')) is None:
        return ''
    if round(cost, 1) == 1:
        return 'If the assist drops out, they should do about as well as they did alone.'
    return (
        f'If the assist drops out, their cost would be {cost:.1f} times what it was alone, until '
        'they adapt again.'
    )


def _figure(assist: Policy, key: str) -> float | None:
    value = assist.evidence.get(key, math.nan)
    return value if math.isfinite(value) else None


def _rate(falls: float) -> str:
    return f'{round(falls, 2):g}' if falls >= 0.005 or not falls else 'under 0.01'
