"""The reader of each kind of file that a setting can name with `FromFile`."""

from collections.abc import Callable
from typing import Any

from ...core.settings import Table
from .documents import Document
from .tables import read_table


def _table(name: str, data: bytes, names: tuple[str, ...]) -> tuple[Table, list[Any]]:
    return Table(read_table(data, names), name), []


# From the scenario, the file's name and the value of the options key (None if it is not given) to the setting's value.
FORMATS: dict[str, Callable[[Document, str, Any], Any]] = {
    "table": lambda document, file, _: document.parsed(file, _table, document.follower_names),
}
