"""Cuts a stack of matrices into batches that stay in the processor's cache."""

_CACHED = 25_000
"""Numbers in each of the few arrays that are worked on at once."""


def batches(length: int, each: int) -> list[slice]:
    """Return the batches of a stack of this length, with `each` numbers in a matrix."""
    count = max(_CACHED // max(each, 1), 1)
    return [slice(start, start + count) for start in range(0, length, count)]
