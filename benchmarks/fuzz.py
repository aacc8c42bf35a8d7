"""Coverage-guided fuzzing of our own parsers. Each must give a result or its own kind of refusal.

    python benchmarks/fuzz.py [--seconds 60] [--out DIR] [formulas] [scenarios] [changes] [tables] [recordings] [wire]

It needs the `fuzz` extra. An input that breaks a parser, or takes it over 10 s or 1 GB, is kept in the output folder,
and `python benchmarks/fuzz.py --replay FILE TARGET` shows the fault again.
"""

import argparse
import math
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

Target = tuple[Callable[[bytes], None], list[bytes], list[str]]  # what tries one input, sound inputs, and useful words

_PAIR = """\
tick_s: 0.1
duration_s: 1
orbit: {semi_major_axis_km: 7000}
every_follower: {mass_kg: 1, law: pd}
followers: {a: {position_m: [0, 1, 0]}, b: {position_m: [1, 0, 0]}}
network: {topology: {edges: [leader->a, a<->b]}}
events: [{at_s: 0, cut: a->b}]
"""
_VALUES = [None, True, False, 0, 1, 2, 0.1, 0.5, -1, 1e308, 5e-324, 10**400, math.nan, "", "a", "t", "1", "a->b", "\0"]
_VALUES += ["pd", "coast", "kalman", "ring", "inertial", "uniform", "x.py:X", [], [None], [1, 2, 3], [[0, 1]], [["a"]]]
_VALUES += [["law", "navigation", "guidance", "radio"], {}, {"a": 1}, {"name": "pd"}, {"name": {}}, {"0": None}, [{}]]


def formulas(_folder: Path) -> Target:
    from formflight.maths.formulas import Formula, FormulaError, bind

    def one_input(data: bytes) -> None:
        with suppress(FormulaError):
            at = bind([Formula(data.decode(errors="replace"))], 2, "formula", derivatives=len(data) % 3)
            assert all(math.isfinite(value) for t in (1.5, 0.0, 1e9) for value in at(t))

    words = "sin( tan( acos( cosh( log( sqrt( abs( sign( floor( ceil( pow( mod( atan2( hypot( min( where( clip( 1e308"
    seeds = [b"0.3 + 0.2 * sin(2 * pi * t / 20)", b"i if 1 < t <= 2 and not t else -t^2 % 3", b"clip(max(t,1,2),0,e)"]
    return one_input, seeds, [*words.split(), " if ", " else ", " or ", "==", "**"]


def _scenario_trial(folder: Path) -> Callable[[str, dict[str, Any]], None]:
    from formflight.scenarios.checks import notices
    from formflight.scenarios.errors import ScenarioError
    from formflight.scenarios.reading.documents import Document
    from formflight.scenarios.reading.yaml_files import read_yaml
    from formflight.scenarios.resolved import resolved_files
    from formflight.scenarios.scenario import Scenario

    class Sealed(Document):
        """It opens no file, whatever path the fuzzer makes up."""

        def read(self, reference: str) -> bytes:
            raise ValueError("there is no such file")

    def load(text: str, changes: dict[str, Any]) -> Scenario:
        data, lines = read_yaml(text, "fuzz")
        return Scenario(Sealed("fuzz", "fuzz", data if isinstance(data, dict) else {}, folder, lines).changed(changes))

    def trial(text: str, changes: dict[str, Any]) -> None:
        try:
            scenario = load(text, changes)
        except ScenarioError:
            return
        notices(scenario)
        written = resolved_files(scenario)[0]
        again = load(written, {})
        assert (again.followers, again.links) == (scenario.followers, scenario.links), "resolving changed it"
        assert resolved_files(again)[0] == written, "the resolved scenario is no fixed point"

    return trial


def scenarios(folder: Path) -> Target:
    from formflight.scenarios.building.keys import all_keys
    from formflight.scenarios.reading.documents import SHIPPED
    from formflight.scenarios.reading.text import decode

    trial = _scenario_trial(folder)

    def one_input(data: bytes) -> None:
        try:
            text = decode(data)
        except ValueError:
            return
        trial(text, {})

    seeds = [re.sub(rb" *#.*\n", b"\n", file.read_bytes()) for file in sorted(SHIPPED.glob("*.yaml"))]
    words = [f"{key}: " for key in sorted({key[-1] for key in all_keys()})]
    words += ["null", "true", "&a ", "*a", "<<: ", "<->", "1e308", "1e-308", "{}", "[]", "\t", "!!", "? ", "---\n"]
    return one_input, [_PAIR.encode(), *seeds], words


def changes(folder: Path) -> Target:
    """Most changed bytes only break the YAML. Here each three choose a real key, whose it is, and a value."""
    from formflight.scenarios.building.keys import all_keys

    trial, keys = _scenario_trial(folder), [".".join(key) for key in all_keys()]
    owners = [("", ""), ("every_follower", "followers.a"), ("every_link", "links.a->b"), ("every_link", "links.a<->b")]

    def one_input(data: bytes) -> None:
        given = {}
        for a, b, c in zip(data[:24:3], data[1::3], data[2::3], strict=False):
            key = keys[(a + 256 * (b // 4)) % len(keys)].replace(*owners[b % 4], 1)
            given[key.replace("*", "0")] = _VALUES[c % len(_VALUES)]
        trial(_PAIR, given)

    return one_input, [bytes(3)], []


def tables(_folder: Path) -> Target:
    from formflight.scenarios.reading.matrices import read_graph, read_table
    from formflight.scenarios.reading.traces.reader import read_trace

    def one_input(data: bytes) -> None:
        for reader, options in ((read_table, ()), (read_trace, ()), (read_graph, (("a", "b"),))):
            try:
                rows = reader("fuzz", data, *options)[0].rows
            except ValueError as error:
                assert re.search("line|table|titles|this |byte|row", str(error)), "this is no message of ours"
            else:
                assert len({len(row) for row in rows}) <= 1

    seeds = [
        b",a,b\na,0,1\nb,2,0\n",
        b'A pass\n"time (s)";"delay (ms)"\n0;0,5\n1;NaN\n2;3\n',
        b"% t d\n0 1\n1 2\n2 3\n",
        b"source,target,weight\na,b,1\nleader,a,2\n",
        b"time,rtt_ms\n2030-06-21T12:00:00Z,5\n2030-06-21T12:00:01Z,-1\n",
        b"[1.5] 64 bytes: icmp_seq=1 ttl=6 time=4.5 ms\n[3.5] 64 bytes: icmp_seq=3 ttl=6 time=4 ms\n",
    ]
    return one_input, seeds, ["sep=;\n", "time", "delay", "ms", "1e308", "#N/A", "day"]


def recordings(folder: Path) -> Target:
    from mcap.writer import CompressionType, Writer

    from formflight.core.errors import BadInput
    from formflight.results.recording.copies import mend
    from formflight.results.recording.reader import Recording

    path = folder / "run.mcap"

    def one_input(data: bytes) -> None:
        path.write_bytes(data)
        with suppress(BadInput):
            last_s = mend(path)
            assert all(time_s <= last_s and isinstance(message, dict) for time_s, _, message in Recording(path))

    seeds = []
    for options in ({}, {"compression": CompressionType.NONE}, {"use_chunking": False}):
        with path.open("wb") as file:
            writer = Writer(file, enable_crcs=False, **options)  # a checksum would stop every mutation at the door
            writer.start()
            writer.add_metadata("formflight", {"format": "1"})
            writer.add_attachment(0, 0, "scenario.yaml", "application/yaml", b"seed: 1")
            channel = writer.register_channel("/truth", "json", writer.register_schema("Truth", "jsonschema", b"{}"))
            for tick in range(3):
                writer.add_message(channel, tick, b'{"a": [1.5, null]}', tick)
            writer.finish()
        seeds += [path.read_bytes(), path.read_bytes()[:-9]]
    return one_input, seeds, ["zstd", "lz4"]


def wire(_folder: Path) -> Target:
    import fuzz_wire

    from formflight.bus.codec import packer

    return fuzz_wire.one_input, list(map(packer(), fuzz_wire.samples())), []


TARGETS = {target.__name__: target for target in (formulas, scenarios, changes, tables, recordings, wire)}


def _fuzz_here(name: str, seconds: int, out: Path) -> None:
    """libFuzzer ends the process, so each target has its own."""
    import atheris

    with atheris.instrument_imports(include=["formflight", "mcap"], enable_loader_override=False):
        one_input, seeds, words = TARGETS[name](out)
    corpus, dictionary = out / name, out / f"{name}.dict"
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    dictionary.write_text("".join('"' + "".join(f"\\x{byte:02x}" for byte in word.encode()) + '"\n' for word in words))
    options = [f"-max_total_time={seconds}", "-timeout=10", "-rss_limit_mb=1000", "-seed=1", "-print_final_stats=1"]
    options += [f"-artifact_prefix={corpus}-", *([f"-dict={dictionary}"] if words else [])]
    atheris.Setup([sys.argv[0], str(corpus), *options], atheris.instrument_func(one_input))
    atheris.Fuzz()


def _fuzz(name: str, seconds: int, out: Path) -> bool:
    command = [sys.executable, __file__, name, "--here", f"--seconds={seconds}", f"--out={out}"]
    log = out / f"{name}.log"
    with log.open("wb") as file:
        status = subprocess.call(command, stdout=file, stderr=file, timeout=seconds + 600)
    text = log.read_text(errors="replace")
    runs, edges = (re.findall(sign + r": +(\d+)", text) or ["0"] for sign in ("number_of_executed_units", "cov"))
    outcome = f"FAULT: see {log}" if status else "no fault"
    print(f"{name:<11}{int(runs[-1]):>10,} inputs {int(edges[-1]):>6,} branches  {outcome}", flush=True)
    return status == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help="[default: all]")
    parser.add_argument("--seconds", type=int, default=60, help="for each target")
    parser.add_argument("--out", type=Path, help="for logs, faults and the inputs worth going on from")
    parser.add_argument("--replay", type=Path, metavar="FILE", help="try this one input")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    names = given.targets or list(TARGETS)
    if not set(names) <= set(TARGETS) or (given.replay and len(names) > 1):
        parser.error(f"the targets are {', '.join(TARGETS)}; --replay takes one")
    out = (given.out or Path(tempfile.mkdtemp(prefix="formflight-fuzz-"))).absolute()
    out.mkdir(parents=True, exist_ok=True)
    if given.replay:
        TARGETS[names[0]](out)[0](given.replay.read_bytes())
    elif given.here:
        _fuzz_here(names[0], given.seconds, out)
    else:
        return int(sum(not _fuzz(name, given.seconds, out) for name in names) > 0)
    return 0


if __name__ == "__main__":
    sys.exit(main())
