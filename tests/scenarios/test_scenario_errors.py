"""Every refusal gives the place, the key and the cause, and nothing is silently ignored."""

import os
from pathlib import Path

import pytest
from support import fly, formflight
from support.scenario_files import TEXT, edited, in_a_new_folder, load, misspelt, refusal  # noqa: F401

from formflight.scenarios.building.keys import all_keys
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.reading import documents
from formflight.scenarios.reading.yaml_files import write_yaml
from formflight.scenarios.scenario import load_scenario


@pytest.mark.parametrize("own", [False, True], ids=["shared", "own"])
def test_a_misspelling_of_every_key_is_refused_at_its_line_with_the_right_one(own):
    assert {("orbit", "raan_deg"), ("every_follower", "law", "tp_s"), ("events", "*", "for_s")} < set(all_keys())
    for key in all_keys():
        data, typed = misspelt(key, own)
        text, word = write_yaml(data), typed.rpartition(".")[2]
        line = next(number for number, line in enumerate(text.split("\n"), 1) if f"{word}: 1" in line)
        lines = [each for each in refusal(text).split("\n") if each.startswith(f"s.yaml:{line}: {typed}: unknown key")]
        assert lines, typed
        assert f"did you mean {key[-1]!r}?" in lines[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("axis_km", "axis_m", "4: orbit.semi_major_axis_m: unknown key; did you mean 'semi_major_axis_km'? Its value"),
        ("delay_s", "delay_ms",
         "18: network.every_link.delay_ms: unknown key; did you mean 'delay_s'? Its value"),
        ("loss:", "delay:", "20: network.links.a->b.delay: unknown key; did you mean 'delay_s'?"),
        ("mass_kg", "Mass_kg", "6: every_follower.Mass_kg: unknown key; did you mean 'mass_kg'?"),
        ("  mass_kg: 10", "mass_kg: 10\nx:", "6: mass_kg: unknown key here: mass_kg belongs under every_follower"),
        ("    delay_s", "  delay_ms",
         "18: network.delay_ms: unknown key here: delay_s belongs under network.every_link"),
        ("    slot_m:", "    tp_s:", "13: followers.b.tp_s: unknown key here: tp_s belongs under followers.b.law"),
        ("loss:", "max_s:",
         "20: network.links.a->b.max_s: unknown key here: max_s belongs under network.links.a->b.jitter"),
        ("orbit:", "orbit:\n  seed: 2", "4: orbit.seed: unknown key here: seed belongs at the top level"),
        ("orbit:", "plant.j2: true\norbit:", "3: plant.j2: unknown key; dots are for --set"),
        ("loss: 0.5", "loss:0.5", "20: network.links.a->b.loss:0.5: unknown key; put a space after the colon"),
        ("name: pd", "name: pdd", "7: every_follower.law.name: there is no law named 'pdd'; did you mean 'pd'?"),
        ("orbit:", "plant: {model: inertia}\norbit:",
         "3: plant.model: expected one of auto, relative, inertial, not 'inertia'; did"),
        ("tick_s: 0.1", "tick_s: 0,1", "1: tick_s: expected a number, not '0,1': write decimals with a point"),
        ("0.25", "0,25", "18: network.every_link.delay_s: a comma is not allowed here: write decimals with a point"),
        ("mass_kg: 10", "mass_kg: 10 kg",
         "6: every_follower.mass_kg: expected a number, not '10 kg': write the number alone"),
        ("mass_kg: 10", "mass_kg: true", "6: every_follower.mass_kg: expected a number, not true"),
        ("mass_kg: 10", "mass_kg: .nan", "6: every_follower.mass_kg: expected a finite number"),
        ("  mass_kg: 10\n", "", "9: followers.a.mass_kg: is required"),
        ("[0, 50, -1.5]", "[0 50 -1.5]", "10: followers.a.position_m: expected 3 values, and there are 1: put commas"),
        ("7000", "7000000", "4: orbit.semi_major_axis_km: 7000000 km is beyond the Earth's hold; if that is metres"),
        ("7000", "500", "4: orbit.semi_major_axis_km: 500 km is inside the Earth"),
        ("0, 50, -1.5", "0, -50, 0", "12: followers.b.position_m: a and b start at the same point"),
        ("0.25", "-0.25", "18: network.every_link.delay_s: cannot be negative, and is -0.25"),
        ("0.25", "1e300", "18: network.every_link.delay_s: 1e+300 is out of all scale"),
        ("mass_kg: 10", "mass_kg: 1e-300", "6: every_follower.mass_kg: 1e-300 is out of all scale"),
        ("at_s: 0.5", "at_s: 1e308", "22: events.0.at_s: 1e+308 is out of all scale"),
        ("duration_s: 1", "duration_s: 1e9", "2: duration_s: a run may have 1,000,000,000 ticks"),
        ("0.1\nduration_s: 1", "1e8\nduration_s: 1e9", "1: tick_s: a tick may span 100,000 steps"),
        ("0.5}", "0.5}\n    a -> b: {}", "21: network.links.a -> b: is given twice, first as a->b"),
        ("a->b: {", "b<->a: {}\n    a<->b: {", "21: network.links.a<->b: is given twice, first as b<->a"),
        ("a->b: {", "leader->b: {", "20: network.links.leader->b: leader->b is not in the topology"),
        ("0.25", "0.25\n    delay_trace: [[0, 1]]", "18: network.every_link.delay_s: delay_s and delay_trace both"),
        ("  a: {position_m: [0, 50, -1.5]}", "  a: 3", "10: followers.a: expected a mapping"),
    ],
    ids=lambda text: text[:16],
)  # fmt: skip
def test_a_fault_in_a_file(old, new, message):
    assert f"s.yaml:{message}" in refusal(edited(old, new))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("orbit.eccentricty=0.1", "--set orbit.eccentricty: unknown key; did you mean 'eccentricity'?"),
        ("netwrk.every_link.loss=0", "--set netwrk.every_link.loss: netwrk: unknown key; did you mean 'network'?"),
        ("delay_s=1", "--set delay_s: unknown key here: delay_s belongs under network.every_link"),
        ("followers.aa.mass_kg=1", "followers.aa: there is no such follower, and a new one needs position_m; did you"),
        ("every_follower.law={name: pd, kp: 1}", "--set every_follower.law: every_follower.law.kp: unknown key; did"),
        ("network.links.a->b.loss=2", "--set network.links.a->b.loss: must be at most 1, not 2"),
        ("events.1.at_s=1", "--set events.1.at_s: events is a list of 1, numbered from 0"),
        ("tick_s.x=1", "--set tick_s.x: tick_s is a single value"),
        ("orbit..x=1", "--set orbit..x: a key is up to"),
        ("tick_s", "--set tick_s: write KEY=VALUE"),
        ("every_follower.sensors=", "the value is missing; to take a key away, write every_follower.sensors=null"),
        ("tick_s=[1", "--set tick_s:"),
        ("formation={count: 2, shape: circle}", "--set formation: circle needs radius_m"),
        ("network.every_link.delay_trace=no.csv", "--set network.every_link.delay_trace: cannot read"),
    ],
    ids=lambda text: text[:24],
)
def test_a_fault_in_a_change(change, message):
    assert message in refusal(TEXT, change)


def test_a_coordinate_may_be_as_small_as_rounding_left_it():
    assert load(edited("-1.5", "3.7e-33")).starts["a"].z == 3.7e-33


def test_a_shared_fault_is_told_once():
    crowd = "formation={count: 200, shape: circle, radius_m: 9}"
    assert refusal(edited("10", "-10"), crowd) == "s.yaml:6: every_follower.mass_kg: must be above 0, not -10"


@pytest.mark.parametrize(
    ("old", "new", "key", "value", "message"),
    [
        ("10", "-10", "mass_kg", "5", "s.yaml:6: every_follower.mass_kg: must be above 0"),
        ("name: pd", "name: pd, kq: 1", "law", "coast", "s.yaml:7: every_follower.law.kq: unknown key"),
        ("name: pd", "name: pdd", "law", "coast", "s.yaml:7: every_follower.law.name: there is no law"),
        ("sigma_m:", "sigma:", "sensors", "null", "s.yaml:8: every_follower.sensors.position_sigma: unknown key"),
    ],
)
def test_a_fault_that_every_follower_overrides_is_still_refused(old, new, key, value, message):
    assert message in refusal(edited(old, new), *(f"followers.{name}.{key}={value}" for name in "ab"))


@pytest.mark.parametrize(
    ("changes", "start"),
    [
        (["followers.a.mass_kg=1", "followers.b.mass_kg=2"], "s.yaml:6: every_follower.mass_kg: has no effect"),
        (["every_follower.position_m=[1, 2, 3]"], "--set every_follower.position_m: has no effect"),
        (["network.links.a<->b.delay_s=1"], "s.yaml:18: network.every_link.delay_s: has no effect"),
        (["network.links.a<->b.delay_trace=[[0, 1]]"], "s.yaml:18: network.every_link.delay_s: has no effect"),
        (["network.every_link.queue_messages=2"], "--set network.every_link.queue_messages: has no effect"),
        (["network.links.a->b.delay_trace_repeat_s=2"], "--set network.links.a->b.delay_trace_repeat_s: has no"),
        (["network.topology.edges=[]", "network.links=null", "events=[]"], "s.yaml:17: network.every_link: has no"),
    ],
)
def test_a_key_with_no_effect_is_reported(changes, start):
    assert load().unused == []
    (line,) = load(TEXT, *changes).unused
    assert line.startswith(start)


def test_a_delay_over_an_inherited_trace():
    traced = edited("delay_s: 0.25", "delay_trace: [[0, 0.3]]")
    assert "inherits a delay_trace" in refusal(traced, "network.links.a->b.delay_s=0")
    links = fly(load(traced, "network.links.a->b={delay_s: 0.2, delay_trace: null}"))["links"]
    assert [links[name]["max_delay_s"] for name in ("a->b", "b->a")] == pytest.approx([0.2, 0.3])


def test_two_delays_on_the_onboard_bus():
    with pytest.raises(ScenarioError, match=r"onboard_bus\.delay_s: delay_s and delay_trace both"):
        load_scenario("partitioned", {"every_follower.onboard_bus.delay_trace": [[0, 0.1]]})


def test_a_change_leaves_the_original_alone_and_finds_a_link_however_it_is_spelt():
    scenario = load(edited("a: {", "a: &a {").replace("  b:\n    position_m: [0, -50, 0]\n", "  b:\n    <<: *a\n"),
                    "followers.b.position_m.1=7")  # fmt: skip
    changed = scenario.changed({"network.links.a -> b.loss": 0.75})
    assert [follower.position_m.y for follower in scenario.followers.values()] == [50, 7]
    assert [each.changed({}).links["a", "b"].loss.number for each in (scenario, changed)] == [0.5, 0.75]


def test_a_change_may_name_a_file_in_the_working_directory():
    Path("far").mkdir()
    Path("trace.csv").write_text("0,0.5\n")
    change = "network.links.a->b.delay_trace=trace.csv"
    assert load(TEXT, change, name="far/s.yaml").links["a", "b"].delay_trace.rows == ((0, 0.5),)
    Path("far/trace.csv").write_text("0,0.75\n")
    with pytest.raises(ScenarioError, match=r"could be .* or .*far/trace\.csv"):
        load(TEXT, change, name="far/s.yaml")


def test_a_labelled_matrix_follows_the_order_of_generated_followers():
    Path("m.csv").write_text(",f2,f1\nf2,0,3\nf1,0,0\n")
    changes = ["formation={count: 2, shape: circle, radius_m: 9}", "followers={f2: {}, f1: {}}", "events=[]"]
    assert load(TEXT, *changes, "network={topology: {matrix: m.csv}}").weights == {("leader", "f1"): 1, ("f1", "f2"): 3}


def test_a_pipe_is_not_waited_on():
    os.mkfifo("pipe.csv")
    assert "pipe.csv: it is not a file" in refusal(TEXT, "network.links.a->b.delay_trace=pipe.csv")


def test_a_missing_scenario_suggests_a_neighbour():
    load(name="mission.yaml")
    for typed, meant in (("mission", "mission.yaml"), ("mision.yaml", "mission.yaml"), ("dmeo", "demo")):
        with pytest.raises(ScenarioError, match=f"did you mean '{meant}'"):
            load_scenario(typed)


CROWD = "formation={count: 998, shape: in-train, spacing_m: 9}"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([CROWD, "followers.c={position_m: [1, 1, 1]}"], "1 to 1000 followers, and this has 1001"),
        ([CROWD, "network.topology={shape: complete}"], "20,000 one-way links, and this has at least 999,000"),
        ([CROWD, "network.topology={shape: nearest, k: 21}"], "20,000 one-way links"),
        ([f"events=[&e {{at_s: 0, crash: a}}{', *e' * 10_000}]"], "10,000 events"),
    ],
    ids=["followers", "complete", "nearest", "events"],
)
def test_limits(changes, message):
    assert message in refusal(TEXT, *changes)


def test_the_limit_on_all_files_together(monkeypatch):
    monkeypatch.setattr(documents, "MAX_ALL_FILES_BYTES", 10)
    for name in ("1.csv", "2.csv"):
        Path(name).write_text("0,0.5\n")
    changes = ("network.links.a->b.delay_trace=1.csv", "network.links.b->a.delay_trace=2.csv")
    assert "b->a.delay_trace: the files that a scenario names may have" in refusal(TEXT, *changes)


def test_a_thousand_followers_written_out():
    rows = "".join(f"  f{k}: {{position_m: [{k}, 1, 0], slot_m: [0, {k}, 0]}}\n" for k in range(998))
    scenario = load(edited("followers:\n", f"followers:\n{rows}"))
    assert (len(scenario.followers), scenario.followers["f997"].position_m.x) == (1000, 997)


@pytest.mark.parametrize("engine", ["inline", pytest.param("processes", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("network.every_link.delay_s=0.25 - t", "is -0.05 at t = 0.3 s, and cannot be negative"),
        ("followers.b.disturbance_m_s2=[0, sqrt(0.45 - t), 0]", "disturbance_m_s2 has no finite value at t = 0."),
    ],
)
def test_a_formula_that_goes_wrong_in_flight(engine, change, message):
    load()
    done = formflight("run", "s.yaml", "--engine", engine, "--no-report", "--set", change)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert message in done.stdout + done.stderr
