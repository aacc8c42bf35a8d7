"""Calls the laws' `envelope` methods on the truth. They are the user's code, and a fault in one is named as such."""

import traceback
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.blocks import Array, Block
from ...core.errors import Broken
from ...scenarios.requirements.envelope import has_envelope
from ...scenarios.scenario import Scenario
from ...topologies.edges import LEADER


class Envelopes:
    def __init__(self, scenario: Scenario) -> None:
        places = {name: index for index, name in enumerate(scenario.followers)}
        self._laws = [
            (name, places[name], follower.law, [places[a] for a, b in scenario.weights if b == name and a != LEADER])
            for name, follower in scenario.followers.items()
            if has_envelope(follower)
        ]

    def ratios(self, block: Block) -> dict[int, dict[str, Array]]:
        """For `Block.envelopes`. Raises Broken, and after that calls no law again."""

        def errors(index: int) -> tuple[Array, Array]:
            return block.error_m[:, index].copy(), block.error_m_s[:, index].copy()  # the law may write on them

        found, laws, self._laws = {}, self._laws, []
        for name, index, law, heard in laws:
            who = f"the envelope of {name}'s law ({law.name})"
            arguments = law.settings, block.time_s.copy(), errors(index), [errors(other) for other in heard]
            try:
                with np.errstate(all="ignore"):
                    given = law.code.envelope(*arguments)
            except (Exception, SystemExit) as error:
                users_frames = error.__traceback__ and error.__traceback__.tb_next
                details = "".join(traceback.format_exception(type(error), error, users_frames))
                when = f"for t = {block.time_s[0]:g} to {block.time_s[-1]:g} s"
                raise Broken(f"{who} raised {type(error).__name__} {when}: {error}", details) from None
            found[index] = _checked(given, len(block), who)
        self._laws = laws
        return found


def _checked(given: Any, count: int, who: str) -> dict[str, Array]:
    if not isinstance(given, Mapping):
        raise Broken(f"{who} must return a mapping from names to arrays, not {given!r:.80}")
    ratios = {}
    for key, values in given.items():
        try:
            array = np.asarray(values)
        except ValueError:  # rows of different lengths
            array = None
        if array is None or array.dtype.kind not in "biuf" or array.shape != (count,):
            found = f"an array of shape {values.shape}" if isinstance(values, np.ndarray) else f"{values!r:.80}"
            raise Broken(f"{who} must give {key!r:.60} a number for each of the {count} times, not {found}")
        ratios[str(key)] = array.astype(float)
    return ratios
