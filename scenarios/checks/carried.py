"""What the user's code needs that does not travel with a run."""

from collections.abc import Iterator
from importlib.machinery import EXTENSION_SUFFIXES

from ...core.notices import Notice
from ...nodes.catalogue import shipped
from ...topologies.edges import few
from ..reading.bundles import Bundle
from ..reading.sources import is_installed, needs_of, places_of
from ..scenario import Scenario
from ..user_code import carried_sources, installed_modules, outside_imports, parts_of

# Libraries that are wherever formflight is.
_OURS = {"numpy", "scipy", "numba", "llvmlite", "msgpack", "pydantic", "erfa", "sgp4", "zmq", "typing_extensions"}
_NEEDED = "other hosts, Dask workers and a later flight of the run's folder need"
_MOST_NAMED = 10


def left_behind(scenario: Scenario) -> Iterator[Notice]:
    """Only what this flight goes without is a warning. The rest matters to a flight elsewhere, or later."""
    yield from _in_folders(scenario)
    for subject, text in (*_installed(scenario), *_unseen(scenario)):
        yield Notice("not carried", subject, text)


def _in_folders(scenario: Scenario) -> Iterator[Notice]:
    for bundle in (each for each in scenario.document.files.values() if isinstance(each, Bundle)):
        if bundle.left_out:
            kinds = "hidden files, empty folders, environments, runs, and links that lead nowhere or repeat a folder"
            names = few(bundle.left_out, _MOST_NAMED)
            text = f"flight code gets a copy without {names}, since {kinds} do not travel"
            yield Notice("warning", bundle.reference, text)
        names = [name for item in bundle.items.values() for name in item.files]
        if compiled := [name for name in names if name.endswith(tuple(EXTENSION_SUFFIXES))]:
            text = f"its compiled code ({few(compiled, 3)}) loads only on a machine like this one"
            yield Notice("not carried", bundle.reference, text)


def _installed(scenario: Scenario) -> Iterator[tuple[str, str]]:
    named = {(kind, part.name) for kind, part in parts_of(scenario) if not part.source}
    for name in sorted(name for kind, name in named if name not in shipped(kind)):
        advice = "To have it travel, name it as package.module:Class"
        yield name, f"a part that is named by its entry point does not travel: {_NEEDED} it installed. {advice}"
    for module in sorted(installed_modules(scenario)):
        yield module, f"it has compiled code or is in an archive, so it does not travel: {_NEEDED} it installed"
    places = {module: places_of(module) for module in sorted(outside_imports(scenario) - _OURS)}
    if libraries := [module for module in places if is_installed(places[module])]:
        yield few(libraries, _MOST_NAMED), f"a library does not travel: {_NEEDED} it installed, in the same version"
    for module in (module for module in places if module not in libraries):
        if places[module]:
            advice = "To have it travel, put it beside the code that imports it, and not on PYTHONPATH or sys.path"
            yield module, f"it is imported from {places[module][0]} and does not travel: {_NEEDED} it too. {advice}"
        else:
            yield module, "the code has an import of it, and it is not found here, so it does not travel"


def _unseen(scenario: Scenario) -> Iterator[tuple[str, str]]:
    for name, source in carried_sources(scenario):
        needs = needs_of(source)
        if needs.loads_at:
            yield name, f"the code that line {needs.loads_at} loads travels only if it is inside a package that does"
        if needs.opens_at and "/" not in name and not any(part.paths for _, part in parts_of(scenario)):
            advice = "name it in a setting of type Path, or keep it in a package that is named as package.module:Class"
            yield name, f"a file that it opens, as at line {needs.opens_at}, does not travel: {advice}"
        elif outside := _files_beside(scenario, needs.file_names):
            yield name, f"it mentions {few(outside, 3)}, which does not travel: name it in a setting of type Path"
        if needs.asks_metadata_at:
            yield name, f"line {needs.asks_metadata_at} uses importlib.metadata, and what pip records does not travel"


def _files_beside(scenario: Scenario, mentioned: frozenset[str]) -> list[str]:
    """Those that are beside the scenario and not among its files."""
    document = scenario.document
    bundles = [each for each in document.files.values() if isinstance(each, Bundle)]
    carried = [*document.files, *(each.reference for each in bundles)]
    carried += [path for each in bundles for item in each.items.values() for path in item.files]
    beside = (file for file in sorted(mentioned) if document.path_of(file).is_file())
    return [file for file in beside if not any(f"/{path}".endswith(f"/{file}") for path in carried)]
