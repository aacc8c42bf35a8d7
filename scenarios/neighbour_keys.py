"""A law's settings that are keyed by neighbour: the fields that have `metadata={"keys": "neighbours"}`."""

from collections.abc import Collection
from dataclasses import fields
from typing import Any

from ..core.settings import SettingError
from ..topologies.edges import LEADER, Edge, few


def check_neighbour_keys(name: str, settings: Any, edges: Collection[Edge]) -> None:
    """Raises SettingError, with a key relative to the follower, for one that names no follower that it hears."""
    for field in fields(settings):
        if field.metadata.get("keys") == "neighbours":
            for key in getattr(settings, field.name) or ():
                if key == LEADER or (key, name) not in edges:
                    heard = [sender for sender, receiver in edges if receiver == name and sender != LEADER]
                    cause = f"expected a follower that {name} hears, and it hears {few(heard) if heard else 'none'}"
                    raise SettingError(cause, "law", field.name, key)
