"""YAML to plain data with the line of every key, within stated limits; and back."""

import io
import warnings
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from .errors import Key, ScenarioError

MAX_BYTES = 2_000_000
MAX_DEPTH = 24
MAX_VALUES = 300_000  # once aliases are expanded

_STANDARD = "tag:yaml.org,2002:"


def read_yaml(text: str, name: str) -> tuple[Any, dict[Key, int]]:
    """The data, and the line of each key in it. `name` is for messages."""
    if len(text) > MAX_BYTES:
        raise ScenarioError(f"{name}: a scenario may have {MAX_BYTES // 10**6} MB, and this is larger")
    yaml = YAML(typ="safe", pure=True)
    try:
        with warnings.catch_warnings(action="ignore"):
            root = yaml.compose(text)
    except MarkedYAMLError as error:
        raise _syntax_error(error, text, name) from None
    except RecursionError:
        raise ScenarioError(f"{name}: nested more than {MAX_DEPTH} deep") from None
    except (YAMLError, ValueError, AssertionError) as error:
        raise ScenarioError(f"{name}: not valid YAML: {' '.join(str(error).split())}") from None
    walk = _Walk(yaml, name)
    return (None if root is None else walk.value(root, ())), walk.lines


def write_yaml(data: Any) -> str:
    yaml, stream = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style = None
    yaml.width = 4096
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.representer.ignore_aliases = lambda _: True
    yaml.dump(data, stream)
    return stream.getvalue()


def _syntax_error(error: MarkedYAMLError, text: str, name: str) -> ScenarioError:
    mark = error.problem_mark or error.context_mark
    line = mark.line if mark else 0
    problem = " ".join(str(error.problem or error.context).split())
    if "\t" in "".join(text.split("\n")[line : line + 1]):
        problem = "this line has a tab, and YAML indents with spaces only"
    elif error.context_mark and error.context_mark.line != line:
        problem += f" ({error.context}, from line {error.context_mark.line + 1})"
    return ScenarioError(f"{name}:{line + 1}: not valid YAML: {problem}")


class _Walk:
    def __init__(self, yaml: YAML, name: str) -> None:
        self.lines: dict[Key, int] = {}
        self._yaml, self._name, self._values = yaml, name, 0

    def value(self, node: Node, key: Key, depth: int = 0) -> Any:
        self._values += 1
        if self._values > MAX_VALUES:
            raise self._error(node, f"more than {MAX_VALUES} values, once aliases are expanded")
        if depth > MAX_DEPTH:
            raise self._error(node, f"nested more than {MAX_DEPTH} deep, or an alias holds itself")
        self.lines.setdefault(key, node.start_mark.line + 1)
        tag = str(node.tag).removeprefix(_STANDARD)
        if isinstance(node, SequenceNode) and tag == "seq":
            return [self.value(item, (*key, index), depth + 1) for index, item in enumerate(node.value)]
        if isinstance(node, MappingNode) and tag == "map":
            return self._mapping(node, key, depth)
        if isinstance(node, ScalarNode) and tag in ("str", "timestamp", "value", "merge"):
            return node.value
        if isinstance(node, ScalarNode) and tag in ("int", "float", "bool", "null"):
            try:
                return self._yaml.constructor.construct_object(node)
            except (ValueError, LookupError):
                raise self._error(node, f"cannot read {node.value[:40]!r} as a number") from None
        raise self._error(node, f"the tag {node.tag} is not allowed in a scenario")

    def _mapping(self, node: MappingNode, key: Key, depth: int) -> dict[str, Any]:
        data: dict[str, Any] = {}
        merges: list[Node] = []
        for name, item in node.value:
            if not isinstance(name, ScalarNode):
                raise self._error(name, "a key must be a plain word")
            if str(name.tag) == _STANDARD + "merge":
                merges += item.value if isinstance(item, SequenceNode) else [item]
            elif name.value in data:
                raise self._error(name, f"{name.value} is given twice, first on line {self.lines[*key, name.value]}")
            else:
                self.lines.setdefault((*key, name.value), name.start_mark.line + 1)
                data[name.value] = self.value(item, (*key, name.value), depth + 1)
        for merge in merges:
            merged = self.value(merge, key, depth + 1)
            if not isinstance(merged, dict):
                raise self._error(merge, "<< merges mappings only")
            data = merged | data
        return data

    def _error(self, node: Node, problem: str) -> ScenarioError:
        return ScenarioError(f"{self._name}:{node.start_mark.line + 1}: {problem}")
