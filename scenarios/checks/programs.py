"""What an external program needs that does not travel with a run, and what is not modelled of it."""

import os
from collections.abc import Iterator
from pathlib import Path

from ...core.notices import Notice
from ...topologies.edges import few
from ..building.programs import ExternalProgram
from ..reading.bundles import MAX_ALL_FILES_BYTES
from ..reading.documents import Document
from ..reading.sources import needs_of
from ..scenario import Scenario

_NEEDED = "other hosts, containers, Dask workers and a later flight of the run's folder need"


def left_behind(scenario: Scenario) -> Iterator[Notice]:
    for name, program in scenario.programs.items():
        if program.keys.image:
            yield Notice("warning", program.keys.image, "an image does not travel, and the run records only its name")
        if program.startable:
            for subject, text in _of_command(name, program, scenario.document):
                yield Notice("warning", subject, text)


def _of_command(name: str, program: ExternalProgram, document: Document) -> Iterator[tuple[str, str]]:
    assert program.keys.command
    first, *arguments = program.keys.command
    for word in program.staying:
        why = f"it is installed here, cannot be read, or passes the limit of {MAX_ALL_FILES_BYTES // 10**6} MB"
        yield word, f"{why}, so it does not travel: {_NEEDED} it too"
    is_there = os.path.isfile(document.path_of(first.replace("{name}", name)))  # noqa: PTH113, which never raises
    if not (program.travels(first) or first in program.staying or is_there):
        advice = "Build it first" if " " not in first else "No shell is used: give each word as an item of the list"
        yield first, f"there is no such program in {document.folder} or on PATH, so it cannot be started. {advice}"
    if program.keys.address.endswith(":*") and not any("{address}" in word for word in (first, *arguments)):
        yield first, "no word of its command has {address}, so it is not told where to connect"
    files = {
        path: data for each in program.carried for item in each.items.values() for path, data in item.files.items()
    }
    if not program.contained and (compiled := [path for path, data in files.items() if data.startswith(b"\x7fELF")]):
        yield few(compiled, 3), f"the shared libraries of a compiled program do not travel: {_NEEDED} them installed"

    # What the command seems to name in some other way, and what a Python script imports from beside it.
    words = [word.replace("{name}", name) for word in (first, *arguments) if not program.travels(word)]
    mentioned = [each for word in words for each in (word, word.partition("=")[2], f"{word}.py") if each.strip("./")]
    for bundle in program.carried:
        if source := bundle.reference.endswith(".py") and files.get(Path(bundle.reference).name):
            needs, folder = needs_of(source), Path(bundle.reference).parent
            beside = (*needs.modules, *(f"{module}.py" for module in needs.modules), *needs.file_names)
            mentioned += [str(folder / each) for each in sorted(beside)]
    carried = [os.path.normpath(document.path_of(bundle.reference)) for bundle in program.carried]
    for word in dict.fromkeys(mentioned):
        path = Path(os.path.normpath(document.path_of(word)))
        if word not in program.staying and os.path.exists(path) and not any(map(path.is_relative_to, carried)):  # noqa: PTH110
            yield word, "it does not travel, even into a study: if the program reads it, list it under external.files"
