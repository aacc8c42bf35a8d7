"""Random streams, keyed by the seed and by names."""

from random import Random


def stream(seed: int, *names: str) -> Random:
    """A generator that depends on the seed and these names alone, so no stream's draws move another's."""
    # A text seed is hashed with SHA-512. The repr keeps ("ab", "c") apart from ("a", "bc").
    return Random(repr((seed, *names)))
