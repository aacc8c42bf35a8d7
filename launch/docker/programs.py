"""The containers of external programs. Each shares a network with its own node, and with nothing else."""

from collections.abc import Iterator
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from ...core.errors import BadInput
from ...nodes.external.process import filled
from ...scenarios.building.programs import ADDRESS_IN_CONTAINERS
from ...scenarios.scenario import Scenario
from .image import Files, fingerprint
from .privileges import NOBODY

PROGRAM_IMAGES = "formflight-program"
# With no address on its bridge, the host is no member of the network either.
NETWORK = {"internal": True, "driver_opts": {"com.docker.network.bridge.inhibit_ipv4": "true"}}
NODE_ALIAS = urlsplit(ADDRESS_IN_CONTAINERS).hostname


class ProgramContainer(NamedTuple):
    follower: str
    node: str
    image: str
    context: Files | None  # if the image is to be built
    command: list[str] | None

    @property
    def name(self) -> str:
        """Of its service and its network. No node's has two dots."""
        return f"{self.follower}.law.program"

    def service(self) -> dict[str, Any]:
        words = filled(self.command or ["{name}", "{address}"], self.follower, ADDRESS_IN_CONTAINERS)
        return {
            "image": self.image,
            **({"pull_policy": "never"} if self.context else {}),
            "entrypoint" if self.command else "command": words,
            "init": True,
            "user": f"{NOBODY}:{NOBODY}",
            "cap_drop": ["ALL"],
            "security_opt": ["no-new-privileges:true"],
            "networks": [self.name],
        }


def program_containers(scenario: Scenario) -> Iterator[ProgramContainer]:
    for name, program in scenario.programs.items():
        if program.contained:
            node = scenario.wiring.nodes[scenario.law_node(name)]
            image, context = program.keys.image or "", None
            if folder := program.context:
                context = {path.partition("/")[2]: content for path, content in folder.files.items()}
                image = f"{PROGRAM_IMAGES}:{fingerprint(context)}"
            yield ProgramContainer(node.follower, node.name, image, context, program.command_in_container())


def check_containable(scenario: Scenario) -> None:
    for name, program in scenario.programs.items():
        if not (program.contained or program.keys.command):
            raise BadInput(
                f"{name} is external, and a program that you start cannot reach the containers' internal network: "
                "give external.image or external.build, use --engine processes, "
                f"or fly its Python law with --set followers.{name}.external=false"
            )
