"""What a worker does for one case of a study."""

import os
import sys
import traceback
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from importlib.machinery import EXTENSION_SUFFIXES
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...core.errors import BadInput, Overran
from ...core.notices import Notice
from ...launch.flight import Flight
from ...launch.inline import inline_flight
from ...launch.options import Listener, Options
from ...nodes.catalogue import find_part
from ...results.journal import ERROR, INVALID, TIME_OUT
from ...scenarios.errors import ScenarioError
from ...scenarios.identity import Identity, identity, identity_differences
from ...scenarios.reading.documents import Document
from ...scenarios.reading.sources import places_of
from ...scenarios.scenario import Scenario
from ..cases import Findings, aborted, findings_in
from ..columns import column_values
from .files_read import MOST_FILES, state_of, watching
from .notices import MOST_NOTICES

_OPTIONS = Options(deadline_s=20.0, start_deadline_s=25.0)  # so that what hangs is named before the pool gives up


class Flown(NamedTuple):
    findings: Findings
    files_read: dict[str, str]  # the state of each that is outside the study's folder and its identity


class Measuring(Protocol):
    def result(self, summary: Mapping[str, Any]) -> dict[str, Any]: ...


Probe = Callable[[Flight], Measuring]  # given a flight before it starts; the result becomes the case's `measures`


class Order(NamedTuple):
    """All that a worker needs for one case."""

    document: Document
    changes: dict[str, Any]
    recorded: Identity  # the study's, which was taken with the other parts
    other_parts: Sequence[str]
    columns: Sequence[str]
    probe: Probe | None


def fly_case(order: Order, listener: Listener) -> Flown:
    packages = {name.partition("/")[0].removesuffix(".py") for name in order.recorded["modules"]}
    loaded_before = set(sys.modules)  # our own libraries stay, wherever they are installed
    with _isolated():
        with watching() as opened:
            findings = _fly(order, listener)
        read = opened.inputs(
            but=[str(order.document.folder), *(str(place) for name in packages for place in places_of(name))]
        )
        for package in (packages | _packages_in(set(read))) - loaded_before:
            _forget(package)
    return Flown(findings, {path: state_of(path) for path in read[: MOST_FILES + 1]})


def _fly(order: Order, listener: Listener) -> Findings:
    document, changes, recorded, other_parts, columns, probe = order
    try:
        scenario = Scenario(document.changed(changes, "--vary"))
        flight = inline_flight(scenario, _OPTIONS, listener)
        measuring = probe(flight) if probe else None
        summary = flight.fly()
    except (ScenarioError, BadInput) as error:
        return aborted(INVALID, str(error))
    except (Exception, SystemExit) as error:
        return aborted(ERROR, f"{type(error).__name__}: {error}", traceback.format_exc())
    findings = findings_in(summary, column_values(columns, scenario, summary))
    if measuring:
        findings["measures"] = measuring.result(summary)
    if isinstance(flight.failure, Overran):
        findings["cause"] = TIME_OUT
    notices, flown_by = findings["notices"], identity(scenario, other_parts) if other_parts else summary["identity"]
    if differences := identity_differences(recorded, flown_by):
        text = (
            f"the worker's code is not what the study records ({'; '.join(differences)}). Either it was edited "
            "while the study ran, or the worker has another installation"
        )
        notices = [asdict(Notice("warning", "identity", text)), *notices]
    return findings | {"notices": notices[:MOST_NOTICES]}


@contextmanager
def _isolated() -> Iterator[None]:
    """Undo what flight code commonly changes in its process, so that a case flies as it would in a new one."""
    environment, path, folder = dict(os.environ), list(sys.path), None
    with suppress(OSError):  # it may have been deleted
        folder = os.getcwd()  # noqa: PTH109
    try:
        with warnings.catch_warnings(), np.errstate():
            yield
    finally:
        if folder:
            with suppress(OSError):
                os.chdir(folder)
        if os.environ != environment:
            os.environ.clear()
            os.environ.update(environment)
        sys.path[:] = path


def _packages_in(files: Collection[str]) -> set[str]:
    """Those with a module that was loaded from one of these files."""
    modules = list(sys.modules.items()) if files else []
    return {name.partition(".")[0] for name, module in modules if _file_of(module) in files}


def _file_of(module: object) -> str:
    return str(getattr(module, "__dict__", {}).get("__file__"))  # a lazy module would answer `getattr` by importing


def _forget(package: str) -> None:
    """The next case imports it anew, with new globals. Compiled code cannot be loaded twice, so it stays."""
    loaded = {name: module for name, module in list(sys.modules.items()) if name.partition(".")[0] == package}
    if not any(_file_of(module).endswith(tuple(EXTENSION_SUFFIXES)) for module in loaded.values()):
        for name in loaded:
            del sys.modules[name]
        find_part.cache_clear()
