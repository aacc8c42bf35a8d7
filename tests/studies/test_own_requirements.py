"""Studies of the shape, of limits and of metrics, and the columns that they keep."""

import csv
import math

import pytest
from support import PAIR
from support.motions import FREE

from formflight import api
from formflight.cli.study_tables import print_sweep
from formflight.core.errors import BadInput
from formflight.studies import Budget, falsify, margin, sweep
from formflight.studies.columns import column_values

CONSENSUS = """
from typing import NamedTuple
from formflight.nodes import Command, Law, Vec3

class Consensus(Law):
    '''Second-order consensus with unit gains, on differences between states of the same age.'''

    class Message(NamedTuple):
        step: float
        sum_m: Vec3

    def start(self):
        self.past = []

    def step(self, now):
        self.past.append(now.state.position_m - now.reference.position_m + now.state.velocity_m_s)
        wanted = Vec3(0, 0, 0)
        for neighbour in now.neighbours:
            wanted += neighbour.message.sum_m - self.past[int(neighbour.message.step)]
        return Command(wanted * self.onboard.mass_kg, self.Message(len(self.past) - 1, self.past[-1]))

    def signals(self):
        return {"steps": len(self.past)}
"""


@pytest.fixture
def consensus(tmp_path):
    (tmp_path / "consensus.py").write_text(CONSENSUS)
    return {"mass_kg": 10, "law": f"{tmp_path / 'consensus.py'}:Consensus"}


def table_in(folder):
    with (folder / "cases.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_leaderless_ring_of_five_has_the_delay_margin_of_second_order_consensus(tmp_path, consensus):
    """Each mode obeys s² + λ (s + 1) exp(-s τ) = 0, and the Laplacian's largest λ is the first to go unstable.

    Yu, Chen and Cao, Automatica, 2010. Holding each command for a tick adds half a tick of delay.
    """
    largest, tick_s = 2 - 2 * math.cos(4 * math.pi / 5), 0.04
    rate = math.sqrt((largest**2 + math.sqrt(largest**4 + 4 * largest**2)) / 2)
    limit_s = math.atan(rate) / rate
    errors = [53, 48, 51, 47, 50]
    ring = {
        **{"tick_s": tick_s, "duration_s": 40, "orbit": {"semi_major_axis_km": 400_000}, "every_follower": consensus},
        "followers": {f"f{i}": {"position_m": [e, 99 * i, 0], "slot_m": [0, 99 * i, 0]} for i, e in enumerate(errors)},
        "network": {"topology": {"edges": [f"f{i}<->f{(i + 1) % 5}" for i in range(5)]}},
        "require": {"shape_error": {"within_m": 6, "from_s": 35}},
    }
    found = margin(ring, "network.every_link.delay_s", 0.1, 0.6, scan=3, out=tmp_path / "study", jobs=1)
    assert found.outcome == "one boundary" and found.requirement == "shape_error"
    assert found.passes_at < limit_s - tick_s / 2 < found.fails_at
    assert (found.passes_at, found.fails_at) == pytest.approx((limit_s, limit_s), abs=tick_s)
    best = found.cases[0].metrics
    assert best["shape_error_m"] < 1e-6 and best["final_error_m"] == pytest.approx(49.8, abs=0.01)


def test_columns_are_in_the_result_the_table_and_the_report_and_survive_resuming(tmp_path, consensus, capsys):
    body = "def last(truth):\n    assert truth.time_s[-1] != 1\n    return truth.time_s"
    (tmp_path / "own.py").write_text(body)
    metrics = {"end_s": {"name": f"{tmp_path / 'own.py'}:last", "reduce": "final"}}
    scenario = api.load(PAIR | {"every_follower": consensus, "metrics": metrics}, {"network.topology.edges": ["a<->b"]})
    (tmp_path / "own.py").unlink()
    columns, out = ["sum(links.*.sent)", "followers.*.signals.steps"], tmp_path / "study"
    headings = ["metrics.end_s", "sum(links.*.sent)", "followers.a.signals.steps", "followers.b.signals.steps"]

    def flown(columns=columns, **more):
        return sweep(scenario, {"duration_s": [1, 2, 3]}, columns=columns, out=out, jobs=1, **more)

    def interrupt(done, *_):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        flown(progress=interrupt)
    assert [row["sum(links.*.sent)"] for row in table_in(out)][:2] == ["", "40"]
    result = flown()
    assert "reused" in [notice.kind for notice in result.notices] and "the metric end_s" in result.cases[0].reason
    expected = [[None] * 4, [2, 40, 20, 20], [3, 60, 30, 30]]
    assert [[case.metrics[key] for key in headings] for case in result.cases] == expected
    assert [[float(row[key]) if row[key] else None for key in headings] for row in table_in(out)] == expected
    assert "sum(links.*.sent) against duration_s" in api.report(out).read_text()
    print_sweep(result)
    printed = [line.split()[-2:] for line in capsys.readouterr().out.splitlines()]
    assert headings[-2:] in printed and ["30", "30"] in printed
    with pytest.raises(BadInput, match=r"asked for differently \(columns"):
        flown([])


@pytest.mark.parametrize(
    ("column", "cause"), [("links.*.snet", "did you mean 'sent'"), ("total(links.*.sent)", "there are sum, mean")]
)
def test_a_column_that_names_nothing_is_refused_before_anything_flies(tmp_path, column, cause):
    with pytest.raises(BadInput, match=cause):
        sweep(PAIR, {"seed": [1, 2]}, columns=[column], out=tmp_path / "study")
    assert not (tmp_path / "study").exists()


def test_a_limit_can_be_searched_and_falsified(tmp_path):
    key = "require.limits.followers.*.final_position_m.2.at_most"
    found = margin(FREE, key, 1, 4.5, tolerance=0.5, scan=2, out=tmp_path / "margin", jobs=1)
    assert found.fails_at < 3 < found.passes_at <= found.fails_at + 0.5
    limits = {"links.*.max_age_s": {"at_most": 1.05}, "partitions.*.slips": {"at_most": 0}}
    scenario = api.load(PAIR, {"every_follower.law.name": "pd", "require.limits": limits})
    broken = falsify(scenario, Budget(outages=1), columns=["links.a->b.dropped"], out=tmp_path / "falsify", jobs=1)
    assert broken.nominal.margin == pytest.approx(1 - 0.1 / 1.05)
    assert broken.smallest.cause == "limits.links.*.max_age_s"
    assert broken.cases[broken.smallest.case - 1].metrics["links.a->b.dropped"] == 10


def test_a_combined_column_is_empty_if_one_of_its_figures_is_missing():
    summary = {"followers": {"a": {"delta_v_m_s": 2.0}, "b": {"delta_v_m_s": None}}}
    column = "max(followers.*.delta_v_m_s)"
    assert column_values([column], api.load(FREE), summary) == {column: None}
