"""The evidence that comes with an assist, in plain words. Every figure of it is optional."""

from collections.abc import Mapping

_UNCHANGED = 0.1
"""A gain that is within this part of the person's own has not changed enough to tell them."""


def predicted(evidence: Mapping[str, float]) -> tuple[float, ...]:
    """Return the benefit and the ends of its interval, or nothing if no cost was predicted."""
    if 'benefit' not in evidence or evidence.get('stabilises'):
        return ()
    value = evidence['benefit']
    return value, evidence.get('benefit_low', value), evidence.get('benefit_high', value)


def prediction(evidence: Mapping[str, float]) -> str:
    """Return what the assist is expected to bring."""
    like = 'For drives like the one recorded,'
    if evidence.get('stabilises'):
        if not evidence.keys() >= {'falls_alone', 'falls_assisted'}:
            return f'{like} the assist is predicted to keep control where it was lost without it.'
        return (
            f'Without the assist there were {evidence["falls_alone"]:.2g} falls a minute. '
            f'{like} {evidence["falls_assisted"]:.2g} a minute are predicted with it.'
        )
    if not (figures := predicted(evidence)):
        return 'This assist comes with no prediction.'
    value, low, high = figures
    change = f'{"lower" if value >= 0 else "raise"} the cost by {_percent(abs(value))}'
    return f'{like} the assist is predicted to {change}{_between(low, high) * (value >= 0)}.'


def reliance(evidence: Mapping[str, float], whose: str) -> str:
    """Return how far the person has relaxed and what that risks, or ''. `whose` names them."""
    sentences = []
    if (gain := evidence.get('reliance')) is not None:
        low, high = evidence.get('reliance_low', gain), evidence.get('reliance_high', gain)
        change = 'have eased off to' if gain < 1 else 'have grown to'
        if low <= 1 <= high or abs(gain - 1) < _UNCHANGED:
            change = 'show no clear change, at'
        sentences.append(
            f'Under the assist, {whose} corrections {change} {_percent(gain)} of their strength '
            f'without it{_between(low, high)}.'
        )
    until = f'until {whose} full attention is back'
    if evidence.get('dropout_unstable'):
        sentences.append(f'If the assist dropped out, control would be lost {until}.')
    elif (cost := evidence.get('dropout_cost')) is not None:
        then = f'{cost:.1f} times what it was before the assist, {until}'
        same = abs(cost - 1) < _UNCHANGED
        sentences.append(
            f'If the assist dropped out, the cost would be {"as it was before" if same else then}.'
        )
    return ' '.join(sentences)


def _between(low: float, high: float) -> str:
    return f' ({100 * low:.0f} to {_percent(high)})' if high - low >= 0.01 else ''


def _percent(part: float) -> str:
    return f'{100 * part:.0f}\N{NO-BREAK SPACE}%'
