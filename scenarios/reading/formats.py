"""The reader of each kind of file that a setting can name with `FromFile`."""

from collections.abc import Callable
from typing import Any

from .documents import Document
from .matrices import read_graph, read_table, read_transitions
from .traces.reader import read_trace

# From the scenario, the file's name and the value of the options key (None if it is not given) to the setting's value.
FORMATS: dict[str, Callable[[Document, str, Any], Any]] = {
    "table": lambda document, file, _: document.parsed(file, read_table),
    "trace": lambda document, file, keys: document.parsed(file, read_trace, keys),
    "graph": lambda document, file, rows_are: document.parsed(file, read_graph, document.follower_names, rows_are),
    "transitions": lambda document, file, _: document.parsed(file, read_transitions),
}
