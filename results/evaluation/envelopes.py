"""Calls the laws' `envelope` methods on the truth. They are the user's code, and a fault in one is named as such."""

from collections.abc import Mapping
from typing import Any

from ...core.arrays.blocks import Array, Block
from ...core.errors import Broken
from ...scenarios.requirements.envelope import has_envelope
from ...scenarios.scenario import Scenario
from ...topologies.edges import LEADER
from .user_calls import call_users, one_for_each_time


class _Errors(tuple[Array, Array]):
    """A follower's position and velocity errors. It unpacks as a pair, and says whose they are."""

    name: str
    settings: Any  # of its law


class Envelopes:
    def __init__(self, scenario: Scenario) -> None:
        places = {name: index for index, name in enumerate(scenario.followers)}
        self._followers = list(scenario.followers.items())
        self._laws = [
            (name, places[name], follower.law, [places[a] for a, b in scenario.weights if b == name and a != LEADER])
            for name, follower in scenario.followers.items()
            if has_envelope(follower)
        ]

    def ratios(self, block: Block) -> dict[int, dict[str, Array]]:
        """For `Block.envelopes`. Raises Broken, and after that calls no law again."""

        def errors(index: int) -> tuple[Array, Array]:
            # Copies, since the law may write on them.
            pair = _Errors((block.error_m[:, index].copy(), block.error_m_s[:, index].copy()))
            pair.name, follower = self._followers[index]
            pair.settings = follower.law.settings
            return pair

        found, laws, self._laws = {}, self._laws, []
        for name, index, law, heard in laws:
            who = f"the envelope of {name}'s law ({law.name})"
            arguments = law.settings, block.time_s.copy(), errors(index), [errors(other) for other in heard]
            given = call_users(who, block.time_s, law.code.envelope, *arguments)
            found[index] = _checked(given, len(block), who)
        self._laws = laws
        return found


def _checked(given: Any, count: int, who: str) -> dict[str, Array]:
    if not isinstance(given, Mapping):
        raise Broken(f"{who} must return a mapping from names to arrays, not {given!r:.80}")
    return {str(key): one_for_each_time(values, count, f"{who} must give {key!r:.60}") for key, values in given.items()}
