"""A study's folder: its own copy of the scenario, and the cases flown so far."""

import csv
import fcntl
import io
import json
import re
import shlex
import shutil
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, fields
from hashlib import sha256
from itertools import count, islice
from pathlib import Path
from typing import Any

from ...core.errors import BadInput
from ...core.files import write_json, write_whole
from ...core.notices import Notice
from ...core.version import FORMAT, VERSION
from ...results.export.spreadsheets import spreadsheet_text
from ...results.folders import REPORT
from ...results.journal import JOURNAL, STUDY, read_journal
from ...scenarios.copies import FileCopies
from ...scenarios.errors import ScenarioError
from ...scenarios.identity import Identity, identity_differences
from ...scenarios.reading.documents import RUN_SCENARIO, Document, parse_change
from ...scenarios.reading.yaml_files import write_yaml
from ..cases import METRICS, Case, Trial, headings_of
from .files_read import MOST_FILES, state_of

TABLE, FALSIFIED, EARLIER = "cases.csv", "falsified.yaml", "earlier"
_LOCK = ".lock"
_MOST_NAMED = 3
_UNASKED = {"columns": [], "seeds": 1}  # what a plan means by leaving these out
_OUTCOME = ("verdict", "cause", "margin")
_STORED = [field.name for field in fields(Case) if field.name != "command"]


class StudyFolder:
    """Opened anew or to resume, and locked until it is closed.

    The scenario is kept as it was written, not resolved, so that a key means in the copy what it did in the original.
    Cases that were flown with other code than `identity` are moved to a folder of their own, and `notices` says so.
    """

    def __init__(
        self,
        out: str | Path | None,
        kind: str,
        document: Document,
        keys: Sequence[str],
        plan: Mapping[str, Any],
        identity: Identity,
    ) -> None:
        self._copies, self.identity = FileCopies(document.files), identity
        self.notices: list[Notice] = []
        self._files_read: dict[str, str] = {}
        data, files = self._copies.relocated(document.data), self._copies.contents
        self._contents = {RUN_SCENARIO: write_yaml(data).encode(), **files}
        fingerprint = _hash({name: sha256(content).hexdigest() for name, content in self._contents.items()})
        self._header = {"format": FORMAT, "kind": kind, "scenario": document.name, "version": VERSION}
        self._header |= json.loads(json.dumps({"fingerprint": fingerprint, "keys": keys, "plan": plan}))
        stem = re.sub(r"[^\w.-]+", "_", document.name).lstrip(".-")[:60] or "study"
        self.path = Path(out or f"runs/{stem}-{kind}-{_hash(self._header)[:8]}")
        self._absolute = self.path.absolute()
        self.document = Document(document.name, RUN_SCENARIO, data, self._absolute, files=dict(self._copies.files))
        self._result = f"{kind}.json"
        self._keys = [key for key in keys if key != "seed"]
        self._figures = list(METRICS)  # the table's columns of them, which grow as cases bring more
        self._claim()
        self._lock_file = (self.path / _LOCK).open("ab")
        try:
            self._lock()
            self._settle_in()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._lock_file.close()

    @property
    def unwatched(self) -> list[str]:
        """What may bear on the cases, and could change unseen."""
        beyond = [f"the files that flight code read, beyond the first {MOST_FILES}"]
        return self.identity["not_covered"] + (beyond if len(self._files_read) > MOST_FILES else [])

    def watch(self, files_read: Mapping[str, str]) -> None:
        """Record the state in which a case found these files. Cases are reused only while they stay so."""
        if len(self._files_read) <= MOST_FILES and files_read.keys() - self._files_read.keys():
            self._files_read = {**files_read, **self._files_read}
            self._write_header()

    def changes(self, trial: Trial) -> dict[str, Any]:
        return self._copies.relocated(trial.values) | {"seed": trial.seed}

    def command(self, trial: Trial) -> str:
        values = self._copies.relocated(trial.values, self._absolute)
        words = ["formflight", "run", str(self._absolute / RUN_SCENARIO), "--engine", "inline"]
        sets = [word for key in self._keys for word in ("--set", f"{key}={as_yaml(values[key])}")]
        return shlex.join([*words, "--seed", str(trial.seed), *sets])

    def read(self) -> list[Case]:
        """The cases flown so far. One whose line is damaged is left out, and so flown again."""
        cases = []
        for line in read_journal(self._absolute / JOURNAL):
            with suppress(TypeError, KeyError):
                command = self.command(Trial(line["values"], line["seed"]))
                cases.append(Case(**{key: line[key] for key in _STORED if key in line}, command=command))
        return cases

    def restart(self, cases: Sequence[Case]) -> None:
        """Keep just these cases, and make ready for more: the result and the report would not speak for them."""
        self.remove(self._result, REPORT)
        self._write(cases)

    def add(self, case: Case) -> None:
        for name, content in ((JOURNAL, _line(case)), (TABLE, _csv([self._row(case)]))):
            with (self._absolute / name).open("ab") as file:
                file.write(content)
        if case.metrics.keys() - self._figures:
            self._write(self.read())

    def finish(self, cases: Sequence[Case], result: Mapping[str, Any]) -> None:
        """Put the cases in order, and write the result. A report of another result is removed."""
        before = self._conclusions()
        self._write(cases)
        write_json(self._absolute / self._result, {"format": FORMAT, **result})
        if self._conclusions() != before:
            self.remove(REPORT)

    def _write(self, cases: Sequence[Case]) -> None:
        self._figures = headings_of(cases)
        headings = ["case", *self._keys, "seed", *_OUTCOME, *self._figures, "reason", "digest", "command"]
        write_whole(self._absolute / JOURNAL, b"".join(map(_line, cases)))
        write_whole(self._absolute / TABLE, _csv([headings, *map(self._row, cases)]))

    def _conclusions(self) -> Any:
        with suppress(OSError, ValueError, TypeError):
            return json.loads((self._absolute / self._result).read_bytes()) | {"notices": None}

    def remove(self, *names: str) -> None:
        for name in names:
            (self._absolute / name).unlink(missing_ok=True)

    def _row(self, case: Case) -> list[Any]:
        values = [
            value if type(value) in (int, float, str) else as_yaml(value) for value in map(case.values.get, self._keys)
        ]
        outcome = [getattr(case, key) for key in _OUTCOME] + [case.metrics.get(key) for key in self._figures]
        reason = " ".join(case.reason.split())
        return [case.case, *values, case.seed, *outcome, reason, case.digest, case.command]

    def _claim(self) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise BadInput(f"{self.path} is a file: choose a folder with --out")
        if not (self.path / STUDY).exists():
            ours = [*self._contents, TABLE, FALSIFIED, REPORT, self._result]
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
            fcntl.flock(self._lock_file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BadInput(f"another study is running in {self.path}: wait for it, or choose another --out") from None
        except OSError:
            pass  # some network file systems have no locks

    def _settle_in(self) -> None:
        if not (self.path / STUDY).exists():
            self._write_header()
        elif difference := self._difference():
            raise BadInput(f"{self.path} holds {difference}. Its cases are left as they are: choose another --out")
        elif other_code := self._other_code(earlier := json.loads((self.path / STUDY).read_bytes())):
            self._set_aside(other_code)
        else:
            self._files_read = dict(earlier["files_read"])
        (self.path / JOURNAL).touch()
        for name, content in self._contents.items():
            if not (copy := self.path / name).exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                write_whole(copy, content)

    def _write_header(self) -> None:
        header = self._header | {"identity": self.identity, "files_read": self._files_read}
        write_whole(self._absolute / STUDY, json.dumps(header, indent=2).encode() + b"\n")  # a path may not be UTF-8

    def _other_code(self, earlier: Mapping[str, Any]) -> str | None:
        """Why the cases of the study with this header cannot stand for the present code."""
        if not (isinstance(earlier.get("identity"), dict) and isinstance(earlier.get("files_read"), dict)):
            return "the folder does not record what code flew them"
        differences = identity_differences(earlier["identity"], self.identity)
        changed = (path for path, state in earlier["files_read"].items() if state_of(path) != state)
        differences += [f"{path} differs, which flight code read" for path in islice(changed, _MOST_NAMED)]
        return f"the code or its data has changed ({'; '.join(differences)})" if differences else None

    def _set_aside(self, why: str) -> None:
        """Nothing is removed until the copy is whole, and the identity is written last, so a kill loses nothing."""
        outputs = (self._result, REPORT, FALSIFIED, TABLE, JOURNAL)
        if cases := len(read_journal(self.path / JOURNAL)):
            kept = next(path for number in count(1) if not (path := self.path / EARLIER / str(number)).exists())
            for name in (STUDY, *self._contents, *outputs):
                if (self.path / name).exists():
                    (kept / name).parent.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(self.path / name, kept / name)
            text = f"none of the {cases} flown earlier is reused, since {why}. That study is kept in {kept}"
            self.notices.append(Notice("warning", "cases", text))
        self.remove(*outputs)
        self._write_header()

    def _difference(self) -> str | None:
        """How the study that is there differs from the one asked for."""
        there = [name for name in self._contents if (self.path / name).exists()]
        changed = ", ".join(name for name in there if (self.path / name).read_bytes() != self._contents[name])
        try:
            earlier, now = json.loads((self.path / STUDY).read_bytes()), self._header
            if earlier["format"] != FORMAT:
                return f"a study by formflight {earlier['version']}, and this is {VERSION}"
            if earlier["kind"] != now["kind"]:
                return f"a study made by `formflight {earlier['kind']}`"
            if earlier["fingerprint"] != now["fingerprint"]:
                return "a study of a scenario that has changed since" + (changed and f" (see {changed} there)")
            asked, asking = (_UNASKED | header["plan"] | {"keys": header["keys"]} for header in (earlier, now))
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


def _csv(rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(
        [spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue().encode(errors="replace")


def _line(case: Case) -> bytes:
    line = {key: getattr(case, key) for key in _STORED if key != "measures" or case.measures}
    return json.dumps(line, default=asdict).encode() + b"\n"


def _hash(data: Any) -> str:
    return sha256(json.dumps(data).encode()).hexdigest()
