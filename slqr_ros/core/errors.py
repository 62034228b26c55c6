"""The one error that users are meant to see, and help with wording it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input or settings. The message is one line that names the cause."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """Return '; did you mean ...?' with the known names nearest to `name`, or '' if none is."""
    folded = {candidate.casefold(): candidate for candidate in known}
    near = get_close_matches(name[:200].casefold(), folded, n=3, cutoff=0.6)
    return f'; did you mean {" or ".join(folded[match] for match in near)}?' if near else ''


def counted(number: int, noun: str) -> str:
    """Return '1 input' or '2 inputs'."""
    return f'{number} {noun}{"" if number == 1 else "s"}'


def one_line(text: object) -> str:
    """Return a text with no line break or terminal escape, whatever names it quotes."""
    return ''.join(c if c.isprintable() else ' ' for c in str(text))
