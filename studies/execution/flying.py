"""What a worker does for one case of a study."""

import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from importlib.machinery import EXTENSION_SUFFIXES
from typing import Any

import numpy as np

from ...core.errors import BadInput
from ...core.notices import Notice
from ...launch.inline import inline_flight
from ...launch.options import Listener
from ...nodes.catalogue import find_part
from ...scenarios.errors import ScenarioError
from ...scenarios.identity import Identity, identity, identity_differences
from ...scenarios.reading.documents import Document
from ...scenarios.scenario import Scenario
from ..cases import INVALID, Findings, aborted, findings_in
from .notices import MOST_NOTICES


def fly_case(
    document: Document, changes: dict[str, Any], recorded: Identity, other_parts: Sequence[str], listener: Listener
) -> Findings:
    """`recorded` is the study's identity, which was taken with these other parts."""
    with _isolated({name.partition("/")[0].removesuffix(".py") for name in recorded["modules"]}):
        try:
            scenario = Scenario(document.changed(changes, "--vary"))
            findings = findings_in(inline_flight(scenario, listener=listener).fly())
        except (ScenarioError, BadInput) as error:
            return aborted(INVALID, str(error))
        notices = findings["notices"][:MOST_NOTICES]
        if differences := identity_differences(recorded, identity(scenario, other_parts)):
            text = (
                f"the worker's code is not what the study records ({'; '.join(differences)}). Either it was edited "
                "while the study ran, or the worker has another installation"
            )
            notices.insert(0, asdict(Notice("warning", "identity", text)))
        return findings | {"notices": notices}


@contextmanager
def _isolated(users_modules: set[str]) -> Iterator[None]:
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
        for package in users_modules:
            _forget(package)


def _forget(package: str) -> None:
    """The next case imports it anew, with new globals. Compiled code cannot be loaded twice, so it stays."""
    loaded = {name: module for name, module in list(sys.modules.items()) if name.partition(".")[0] == package}
    if not any(str(getattr(module, "__file__", "")).endswith(tuple(EXTENSION_SUFFIXES)) for module in loaded.values()):
        for name in loaded:
            del sys.modules[name]
        find_part.cache_clear()
