"""Writes a compose file that a user brings up, with the scenario and the build context that it needs beside it."""

from pathlib import Path

from ...core.errors import BadInput
from ...nodes.unpacking import is_program
from ...results.folders import cannot_write
from ...scenarios.reading.documents import SHIPPED, open_document, shipped_names
from ...scenarios.resolved import resolved_files
from ...scenarios.scenario import Scenario, load_scenario
from .compose import (
    COMPOSE_FILE,
    PLANT,
    Interpolated,
    bind_mount,
    check_mountable,
    compose_yaml,
    formation,
    plant_address,
)
from .image import Files, build_context, checkout, fingerprint
from .privileges import OWNER_MARK, RUNS
from .programs import check_containable, program_containers

_SCENARIO, _IMAGE, _PROGRAMS = "compose/scenario", "compose/image", "compose/programs"
_HEADING = """\
# Written by `formflight compose`: a container for the plant and one for each follower or partition.
#
#     docker compose up             flies in real time, leaves the run in ./runs, and ends by itself
#     PACE=max docker compose up    flies as fast as it goes
#
# With docker-compose 1.29, run `docker-compose down` between runs: on a current engine it cannot replace a container.
# The first follower builds the image for all. The plant depends on the others so that Ctrl-C stops it first.
"""


def compose_files(scenario: Scenario, folder: Path, watch_port: int | None = None, free_run: bool = False) -> Files:
    """All that `docker compose up` needs in this folder. The checkout is its own build context, where it will do."""
    check_containable(scenario)
    check_mountable(folder.resolve() / scenario.name)
    files, context = dict[str, bytes](), build_context(scenario)
    if folder.resolve() == checkout() and context == build_context(load_scenario(SHIPPED / "demo.yaml")):
        built_from, image = ".", Interpolated("formflight:${COMPOSE_PROJECT_NAME:-checkout}")
    else:
        built_from, image = f"./{_IMAGE}", f"formflight:{fingerprint(context)}"
        files |= {f"{_IMAGE}/{name}": content for name, content in context.items()}

    # The short form makes the folder if it is missing, and cannot hold a colon.
    runs = bind_mount("./runs", RUNS) if ":" in str(folder.resolve()) else f"./runs:{RUNS}"
    volumes = [runs, bind_mount(f"{built_from}/Dockerfile", OWNER_MARK, read_only=True)]
    source = scenario.name
    if not _is_shipped(scenario):
        text, named = resolved_files(scenario)
        named[f"{scenario.name}.yaml"] = text.encode()
        files |= {f"{_SCENARIO}/{name}": content for name, content in named.items()}
        volumes.append(bind_mount(f"./{_SCENARIO}", "/scenario", read_only=True))
        source = f"/scenario/{scenario.name}.yaml"

    command = ["plant", source, "--bind", plant_address(watch_port), "--insecure", "--in-compose"]
    command += ["--pace", Interpolated("${PACE:-1}"), *(["--free-run"] if free_run else [])]
    if watch_port:
        command += ["--watch", "--watch-at", f"0.0.0.0:{watch_port}"]
    first, *others = nodes = [node.name for node in scenario.wiring.nodes]
    programs = list(program_containers(scenario))
    # The grace is for the report, which is written after the followers have left.
    plant = {
        "command": command,
        "volumes": volumes,
        "depends_on": [*nodes, *(program.name for program in programs)],
        "stop_grace_period": "60s",
    }
    document = formation(scenario, image, plant, watch_port)
    services = document["services"]
    services[first] |= {"build": built_from, "pull_policy": "build"}
    for name in others:
        services[name]["depends_on"] = [first]
    builders: dict[str, str] = {}  # the one service that builds each image
    for program in programs:
        if program.image in builders:
            services[program.name]["depends_on"] = [builders[program.image]]
        elif program.context:
            builders[program.image], place = program.name, f"{_PROGRAMS}/{program.follower}"
            services[program.name] |= {"build": f"./{place}", "pull_policy": "build"}
            files |= {f"{place}/{name}": content for name, content in program.context.items()}
    services[PLANT] = services.pop(PLANT)  # last, as it is started
    return {COMPOSE_FILE: compose_yaml(document, _HEADING), **files}


def write_files(files: Files, folder: Path, force: bool = False) -> None:
    """Writes nothing if that would change a file, unless forced to."""
    try:
        present = [name for name in files if (folder / name).exists() or (folder / name).is_symlink()]
        same = {name for name in present if (folder / name).is_file() and (folder / name).read_bytes() == files[name]}
        if (different := [name for name in present if name not in same]) and not force:
            more = f" and {len(different) - 1} more" if len(different) > 1 else ""
            raise BadInput(
                f"this would overwrite {folder / different[0]}{more}: choose another --out DIR, or give --force"
            )
        (folder / "runs").mkdir(parents=True, exist_ok=True)
        for name in files.keys() - same:
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.unlink(missing_ok=True)
            path.write_bytes(files[name])
            if name.startswith((_SCENARIO, _PROGRAMS)):  # they are read in containers, and never as root
                path.chmod(0o755 if is_program(files[name]) else 0o644)
                for parent in Path(name).parents[:-1]:
                    (folder / parent).chmod(0o755)
    except OSError as error:
        raise BadInput(cannot_write(Path(error.filename or folder), error)) from None


def _is_shipped(scenario: Scenario) -> bool:
    """And unchanged, so that the image has it already."""
    if scenario.name not in shipped_names() or scenario.document.files:
        return False
    return scenario.document.data == open_document(SHIPPED / f"{scenario.name}.yaml").data
