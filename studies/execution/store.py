"""A study's folder: its own copy of the scenario, and the cases flown so far."""

import csv
import fcntl
import io
import json
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256
from pathlib import Path, PureWindowsPath
from typing import Any

from ...core.errors import BadInput
from ...core.version import VERSION
from ...results.export.spreadsheets import spreadsheet_text
from ...results.folders import REPORT, write_json, write_whole
from ...scenarios.errors import ScenarioError
from ...scenarios.reading.documents import RUN_SCENARIO, Document, parse_change
from ...scenarios.reading.yaml_files import write_yaml
from ..cases import METRICS, Case, Trial

FORMAT = 1
STUDY, JOURNAL, TABLE, FALSIFIED = "study.json", "cases.jsonl", "cases.csv", "falsified.yaml"
_OUTCOME = ("verdict", "cause", "margin")


class StudyFolder:
    """Opened anew or to resume, and locked until it is closed.

    The scenario is kept as it was written, not resolved, so that a key means in the copy what it did in the original.
    """

    def __init__(
        self, out: str | Path | None, kind: str, document: Document, keys: Sequence[str], plan: Mapping[str, Any]
    ) -> None:
        self._copies = _names_of_copies(document.files)
        data = _relocated(document.data, self._copies)
        files = {copy: document.files[name] for name, copy in self._copies.items()}
        self._contents = {RUN_SCENARIO: write_yaml(data).encode(), **files}
        fingerprint = _hash({name: sha256(content).hexdigest() for name, content in self._contents.items()})
        self._header = {"format": FORMAT, "kind": kind, "scenario": document.name, "version": VERSION}
        self._header |= json.loads(json.dumps({"fingerprint": fingerprint, "keys": keys, "plan": plan}))
        stem = re.sub(r"[^\w.-]+", "_", document.name).lstrip(".-")[:60] or "study"
        self.path = Path(out or f"runs/{stem}-{kind}-{_hash(self._header)[:8]}")
        self._absolute = self.path.absolute()
        self.document = Document(document.name, RUN_SCENARIO, data, self._absolute, files=files)
        self._result = self.path / f"{kind}.json"
        self._keys = [key for key in keys if key != "seed"]
        self._claim()
        self._journal = (self.path / JOURNAL).open("a+b")
        try:
            self._lock()
            self._settle_in()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        with suppress(OSError):  # the failure to write has been raised already
            self._journal.close()

    def changes(self, trial: Trial) -> dict[str, Any]:
        return _relocated(trial.values, self._copies) | {"seed": trial.seed}

    def command(self, trial: Trial) -> str:
        values = _relocated(trial.values, {file: str(self._absolute / copy) for file, copy in self._copies.items()})
        words = ["formflight", "run", str(self._absolute / RUN_SCENARIO), "--engine", "inline"]
        sets = [word for key in self._keys for word in ("--set", f"{key}={as_yaml(values[key])}")]
        return shlex.join([*words, "--seed", str(trial.seed), *sets])

    def read(self) -> list[Case]:
        """The cases flown so far. A line that a kill cut short is left out, and so flown again."""
        self._journal.seek(0)
        cases, line = [], b"\n"
        for line in self._journal:
            with suppress(ValueError, TypeError, KeyError):
                case = Case(**json.loads(line))
                cases.append(replace(case, command=self.command(Trial(case.values, case.seed))))
        if not line.endswith(b"\n"):
            self._journal.write(b"\n")
        return cases

    def add(self, case: Case) -> None:
        self._result.unlink(missing_ok=True)  # it no longer speaks for all the cases
        self._journal.write(_line(case))
        self._journal.flush()
        with (self.path / TABLE).open("ab") as table:
            table.write(_csv([self._row(case)]))

    def write_table(self, cases: Iterable[Case]) -> None:
        headings = ["case", *self._keys, "seed", *_OUTCOME, *METRICS, "reason", "digest", "command"]
        write_whole(self.path / TABLE, _csv([headings, *map(self._row, cases)]))

    def finish(self, cases: Sequence[Case], result: Mapping[str, Any]) -> None:
        """Put the cases in order, and write the result."""
        self.write_table(cases)
        write_whole(self.path / JOURNAL, b"".join(map(_line, cases)))
        write_json(self._result, {"format": FORMAT, **result})

    def _row(self, case: Case) -> list[Any]:
        values = [
            value if type(value) in (int, float, str) else as_yaml(value) for value in map(case.values.get, self._keys)
        ]
        outcome = [getattr(case, key) for key in _OUTCOME] + [case.metrics[key] for key in METRICS]
        reason = " ".join(case.reason.split())
        return [case.case, *values, case.seed, *outcome, reason, case.digest, case.command]

    def _claim(self) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise BadInput(f"{self.path} is a file: choose a folder with --out")
        if not (self.path / STUDY).exists():
            ours = [*self._contents, TABLE, FALSIFIED, REPORT, self._result.name]
            taken = [name for name in ours if (self.path / name).exists()]
            if (self.path / JOURNAL).exists() and (self.path / JOURNAL).stat().st_size:
                taken.append(JOURNAL)
            if taken:
                raise BadInput(
                    f"{self.path} holds a {taken[0]} and no {STUDY}, so it is left as it is: choose another --out"
                )
        self.path.mkdir(parents=True, exist_ok=True)

    def _lock(self) -> None:
        try:
            fcntl.flock(self._journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BadInput(f"another study is running in {self.path}: wait for it, or choose another --out") from None
        except OSError:
            pass  # some network file systems have no locks

    def _settle_in(self) -> None:
        if not (self.path / STUDY).exists():
            write_json(self.path / STUDY, self._header)
        elif difference := self._difference():
            raise BadInput(f"{self.path} holds {difference}. Its cases are left as they are: choose another --out")
        for name, content in self._contents.items():
            if not (copy := self.path / name).exists():
                copy.parent.mkdir(exist_ok=True)
                write_whole(copy, content)

    def _difference(self) -> str | None:
        """How the study that is there differs from the one asked for."""
        there = [name for name in self._contents if (self.path / name).exists()]
        changed = ", ".join(name for name in there if (self.path / name).read_bytes() != self._contents[name])
        try:
            earlier, now = json.loads((self.path / STUDY).read_bytes()), self._header
            if earlier["format"] != FORMAT or earlier["version"] != VERSION:
                return f"a study by formflight {earlier['version']}, and this is {VERSION}"
            if earlier["kind"] != now["kind"]:
                return f"a study made by `formflight {earlier['kind']}`"
            if earlier["fingerprint"] != now["fingerprint"]:
                return "a study of a scenario that has changed since" + (changed and f" (see {changed} there)")
            asked, asking = (header["plan"] | {"keys": header["keys"]} for header in (earlier, now))
            for key in asking:
                if (was := json.dumps(asked[key])) != json.dumps(asking[key]):
                    return f"a study that was asked for differently ({key}: {was:.300})"
        except (ValueError, KeyError, TypeError):
            return f"a {STUDY} that cannot be read"
        return f"a copy of the scenario in which {changed} has been changed" if changed else None


def as_yaml(value: Any) -> str:
    """On one line, so that `--set` reads it back as it is."""
    if isinstance(value, str) and value.isprintable():
        with suppress(ScenarioError):
            if parse_change(f"key={value}")[1] == value:
                return value
    return json.dumps(value, ensure_ascii=False)


def _names_of_copies(files: Iterable[str]) -> dict[str, str]:
    copies: dict[str, str] = {}
    for file in files:
        name = PureWindowsPath(file).name  # which knows both kinds of slash
        while f"files/{name}".lower() in map(str.lower, copies.values()):
            name = f"{len(copies)}-{name}"
        copies[file] = f"files/{name}"
    return copies


def _relocated(value: Any, copies: Mapping[str, str]) -> Any:
    """With the names of files changed to those of their copies."""
    if isinstance(value, Mapping):
        return {key: _relocated(item, copies) for key, item in value.items()}
    if isinstance(value, list):
        return [_relocated(item, copies) for item in value]
    if not isinstance(value, str):
        return value
    file = value if value in copies else value.rpartition(":")[0]
    return copies[file] + value.removeprefix(file) if file in copies else value


def _csv(rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(
        [spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue().encode(errors="replace")


def _line(case: Case) -> bytes:
    return json.dumps({key: value for key, value in vars(case).items() if key != "command"}).encode() + b"\n"


def _hash(data: Any) -> str:
    return sha256(json.dumps(data).encode()).hexdigest()
