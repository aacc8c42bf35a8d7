"""Describes a formation to Docker Compose, in what versions 1.29 and 2 both accept."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

from ...core.errors import BadInput
from ...scenarios.scenario import Scenario
from .privileges import NOBODY
from .programs import NETWORK, NODE_ALIAS, program_containers

COMPOSE_FILE = "docker-compose.yml"
PLANT = "plant"
_NETWORK, _WATCH_NETWORK = "formation", "watch"
_PLANT_HOST, _PORT = "plant.internal", 5757
Service = dict[str, Any]


class Interpolated(str):
    """Text whose ${VARIABLES} Compose is meant to fill in. In any other, a $ stays a $."""


def plant_address(watch_port: int | None) -> str:
    """By a name that the plant has on the internal network alone, so that it listens on no other."""
    return f"tcp://{_PLANT_HOST}:{_PORT + 1 if watch_port == _PORT else _PORT}"


def check_mountable(path: Path) -> None:
    try:
        str(path).encode()
    except UnicodeError:
        raise BadInput(f"Docker takes only paths that are UTF-8, and {path} is not: choose another") from None


def bind_mount(source: str, target: object, read_only: bool = False) -> dict[str, Any]:
    """In the long form, where a path may hold a colon. Without `bind`, Compose 2.30 turns it into the short one."""
    # This propagation is Docker's default, and the one key of `bind` that Compose 1.29 takes.
    mount = {"type": "bind", "source": source, "target": str(target), "bind": {"propagation": "rprivate"}}
    return mount | {"read_only": True} if read_only else mount


def formation(
    scenario: Scenario, image: str, plant: Service, watch_port: int | None, node_options: Sequence[str] = ()
) -> dict[str, Any]:
    """A service for the plant, with the given keys, and one for each node and each program that has an image."""
    common = {"image": image, "pull_policy": "never", "init": True}
    networks: dict[str, Any] = {_NETWORK: {"internal": True}}
    plant = common | plant | {"networks": {_NETWORK: {"aliases": [_PLANT_HOST]}}}
    if watch_port:  # Docker publishes no port of a container that is on internal networks alone
        networks[_WATCH_NETWORK], plant["networks"][_WATCH_NETWORK] = {}, {}
        plant["ports"] = [f"127.0.0.1:{watch_port}:{watch_port}"]
    follower = common | {"user": f"{NOBODY}:{NOBODY}", "cap_drop": ["ALL"], "networks": [_NETWORK]}
    options = ["--plant", plant_address(watch_port), "--insecure", *node_options]
    nodes = {node.name: follower | {"command": ["node", node.name, *options]} for node in scenario.wiring.nodes}
    programs = {}
    for program in program_containers(scenario):
        programs[program.name], networks[program.name] = program.service(), NETWORK
        nodes[program.node]["networks"] = {_NETWORK: {}, program.name: {"aliases": [NODE_ALIAS]}}
    return {"services": {PLANT: plant, **nodes, **programs}, "networks": networks}


def compose_yaml(document: Mapping[str, Any], heading: str = "") -> bytes:
    writer, text = YAML(), io.StringIO()
    writer.width = 10_000
    writer.indent(mapping=2, sequence=4, offset=2)
    writer.dump(_quoted(document), text)
    return (heading + text.getvalue()).encode()


def _quoted(value: Any, names: bool = False) -> Any:
    """Every value and service's name is quoted, since Compose 1.29 reads a bare `no` or `1_0` as YAML 1.1 does."""
    if isinstance(value, Mapping):
        return CommentedMap(
            (DoubleQuotedScalarString(key) if names else key, _quoted(item, key == "services" and not names))
            for key, item in value.items()
        )
    if isinstance(value, list):
        items = CommentedSeq(map(_quoted, value))
        if all(isinstance(item, str) for item in value):
            items.fa.set_flow_style()
        return items
    if isinstance(value, str):
        return DoubleQuotedScalarString(value if isinstance(value, Interpolated) else value.replace("$", "$$"))
    return value
