"""Reports in a real browser. The `page` fixture fails a test on any console error or outside request."""

import itertools
import json
from xml.etree import ElementTree

import pytest
from support import wait_until
from support.browser import browser, page  # noqa: F401
from support.sample_runs import AWKWARD, FIXTURES, TRIO, own_law

from formflight import api

# ruff: noqa: F811


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return api.run(TRIO, out=tmp_path_factory.mktemp("runs") / "trio")


def visit(page, path):
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-drawn]")
    assert page.locator(".plot .main-svg:first-child").count() == page.locator("figure").count() > 0
    assert [url for url in page.requested if not url.startswith(("data:", "blob:"))][-1:] == [path.as_uri()]
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def plot(page, title):
    return page.locator("figure", has=page.get_by_role("heading", name=title)).locator(".plot").first


def drawn(formation, name):
    """The radial, along-track and normal coordinates of a trace's points."""
    script = (
        "(plot, name) => plot.data.filter(t => t.name == name).flatMap(t => t.x.map((x, i) => [t.z[i], x, t.y[i]]))"
    )
    return [point for point in formation.evaluate(script, name) if point[0] is not None]


def test_a_run_can_be_read_and_played(page, run):
    visit(page, api.report(run))
    assert page.inner_text("#verdict b") == "PASS" and page.locator("#verdict").bounding_box()["y"] < 150
    margin = 100 * (run.summary["min_separation_m"] / 20 - 1)
    assert f"+{margin:.1f} %" in page.inner_text("tr:has-text('min_separation_m')")

    formation = plot(page, "In the leader's LVLH frame")
    assert formation.evaluate("plot => Boolean(plot._fullLayout.scene._scene.glplot)")
    for frame, links_down, computers_down in ((0, 0, 0), (6, 1, 0), (10, 0, 1)):
        page.get_by_label("Time").fill(str(frame))
        assert page.inner_text("output") == f"t = {frame // 2} s"
        assert drawn(formation, "follower")[1] == pytest.approx(run.followers["b"].position_m[frame], abs=1e-4)
        ends = [len(drawn(formation, name)) for name in ("link up", "link down", "computer down")]
        assert ends == [2 * (3 - links_down), 2 * links_down, computers_down]
    camera = "plot => plot._fullLayout.scene._scene.getCamera().eye.x"
    before = formation.evaluate(camera)

    def turned():
        """A drag is sometimes missed, so it is repeated until plotly has kept a turned view."""
        formation.scroll_into_view_if_needed()
        middle = formation.bounding_box()
        page.mouse.move(middle["x"] + 500, middle["y"] + 300)
        page.mouse.down()
        page.mouse.move(middle["x"] + 700, middle["y"] + 300, steps=4)
        page.mouse.up()
        views = formation.evaluate(camera), formation.evaluate("plot => plot.layout.scene.camera.eye.x")
        return all(abs(view - before) > 0.3 for view in views)

    wait_until(turned, "the view to turn")
    page.get_by_label("Time").fill("15")
    assert abs(formation.evaluate(camera) - before) > 0.3, "the slider must leave the view as the reader turned it"
    page.get_by_role("button", name="Play").click()
    page.locator("output", has_text="t = 8 s").wait_for()

    errors, faults = plot(page, "Distance from the slot"), plot(page, "Outages, switches and crashes")
    assert errors.evaluate("plot => plot._fullLayout.yaxis.type") == "log"
    errors.scroll_into_view_if_needed()
    box, bar = errors.locator(".nsewdrag").bounding_box(), faults.locator(".point path").last.bounding_box()
    assert [(x - box["x"]) / box["width"] for x in (bar["x"], bar["x"] + bar["width"])] == pytest.approx(
        [2 / 8, 4 / 8], abs=0.01
    )
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 50, steps=3)
    page.mouse.up()
    page.wait_for_function("plot => plot.layout.xaxis.range[0] > 1", arg=faults.element_handle())
    assert faults.evaluate("plot => plot.layout.xaxis.range") == pytest.approx([2, 4], abs=0.05)
    page.get_by_label("Time").fill("6")
    assert errors.locator(".cursor").bounding_box()["x"] == pytest.approx(box["x"] + box["width"] / 2, abs=10)
    errors.locator(".nsewdrag").dblclick(force=True)
    page.wait_for_function("plot => plot.layout.xaxis.range[1] == 8", arg=faults.element_handle())
    page.get_by_role("button", name="log").first.click()
    assert errors.evaluate("plot => plot._fullLayout.yaxis.type") == "linear"

    page.locator("#legend").get_by_text("b", exact=True).click()
    assert errors.evaluate("plot => plot.data.map(trace => trace.opacity == 1)") == [False, True, False]


def test_awkward_names_stay_text_and_a_browser_without_webgl_gets_a_plane(page, tmp_path):
    (tmp_path / f"{AWKWARD}.yaml").write_text(json.dumps(TRIO))
    name = f"</script>{AWKWARD}"
    run = api.run(tmp_path / f"{AWKWARD}.yaml", own_law(tmp_path, name, breaks_at_s=3), out=tmp_path / AWKWARD)
    page.add_init_script(
        "const get = HTMLCanvasElement.prototype.getContext;"
        "HTMLCanvasElement.prototype.getContext = function (kind) { return kind == '2d' ? get.call(this, kind) : null }"
    )
    visit(page, api.report(run))
    assert page.get_by_label("View").input_value() == "Orbit plane"
    assert AWKWARD in page.title() and AWKWARD in page.inner_text("h1") and name in page.inner_text("#verdict")
    assert page.inner_text(".warning") == "Cut short: the recording ends at t = 3 s of 8 s."
    assert plot(page, name).locator(".ytitle").text_content() == name[:30]
    plot(page, "Envelopes").evaluate("plot => Plotly.Fx.hover(plot, [{curveNumber: 0, pointNumber: 1}])")
    assert f"a {name}" in page.text_content(".hovertext")
    assert page.locator("img").count() == 0


@pytest.mark.slow
def test_a_comparison_overlays_its_runs(page, run, tmp_path):
    other = api.run(TRIO, {"every_follower.mass_kg": 20, "events": []}, out=tmp_path / AWKWARD)
    visit(page, api.report(api.compare(run, other), tmp_path / "both.html"))
    assert page.locator("#legend button").all_inner_texts() == ["trio", AWKWARD]
    assert f"trio and {AWKWARD} first differ at t = 0 s, in a.mass_kg: 10 against 20" in page.inner_text("main")
    totals = plot(page, "Delta-v spent by all").evaluate("plot => plot._fullData.map(trace => trace.y.at(-1))")
    assert totals == pytest.approx(
        [sum(x["delta_v_m_s"] for x in r.summary["followers"].values()) for r in (run, other)]
    )
    assert page.locator("img").count() == 0


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "title"), [("sweep", "Map"), ("margin", "Margin curve at"), ("falsify", "Schedule")])
def test_studies_of_format_1(page, tmp_path, kind, title):
    visit(page, api.report(FIXTURES / kind, tmp_path / "report.html"))
    result = json.loads((FIXTURES / kind / f"{kind}.json").read_text())
    assert result["reason"].lower() in page.inner_text("#verdict").lower()
    labels = plot(page, title).text_content()
    if kind == "margin":
        assert f"passes at {result['passes_at']:.4g}" in labels
    elif kind == "falsify":
        assert all(fault["target"] in labels for fault in result["smallest"]["faults"])
    else:
        assert json.loads((FIXTURES / kind / "study.json").read_text())["keys"][0] in labels


@pytest.mark.slow
def test_varied_values_stay_text(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own_law(tmp_path)
    (tmp_path / "own.py").rename("=<b>é&amp;.py")
    laws = ["pd", "=<b>é&amp;.py:Own"]
    study = api.sweep(TRIO, {"every_follower.law.name": laws, "every_follower.mass_kg": [10, 20]}, jobs=1)
    visit(page, api.report(study.folder.absolute()))
    assert plot(page, "Map").locator(".xtick text").all_text_contents() == laws
    assert page.locator("td", has_text=laws[1]).count() >= 2 and page.locator("td b").count() == 0


@pytest.mark.slow
def test_a_hundred_followers(page, tmp_path):
    ring = {
        **{"tick_s": 0.5, "duration_s": 5, "orbit": TRIO["orbit"], "every_follower": {"mass_kg": 10, "law": "pd"}},
        "formation": {"count": 100, "shape": "projected-circular", "radius_m": 500, "scatter_m": 5},
        "network": {"topology": {"shape": "ring"}},
    }
    visit(page, api.report(api.run(ring, out=tmp_path / "ring")))
    assert plot(page, "Distance from the slot").locator(".js-line").count() == 100
    assert page.locator("#legend").bounding_box()["height"] < 100
    assert page.evaluate("document.documentElement.scrollHeight") < 5000


def test_time_in_orbits_labels_that_do_not_collide_and_charts_as_svg(page, tmp_path):
    scenario = {
        **{"tick_s": 60, "duration_s": 18000, "orbit": TRIO["orbit"]},
        "every_follower": {"mass_kg": 10, "law": "coast"},
        "formation": {"count": 12, "shape": "in-train", "spacing_m": 20},
        "followers": {name: {"disturbance_m_s2": [0, 1e-6, 0]} for name in ("f3", "f4", "f11")},
        "require": {"steady_error": {"within_m": 50, "from_s": 0}},
    }
    visit(page, api.report(api.run(scenario, out=tmp_path / "run")))
    errors = plot(page, "Distance from the slot")
    ends = "plot => [plot.layout.xaxis.title.text, plot.layout.xaxis.range[1], plot.data[0].x.at(-1)]"
    assert errors.evaluate(ends) == ["time (orbits)", *[pytest.approx(18000 / 5828.5, rel=1e-4)] * 2]
    labels = errors.locator(".annotation-text")
    assert sorted(labels.all_text_contents()) == ["f11", "f3", "f4", "steady: 50 m"]
    tops = sorted(label.bounding_box()["y"] for label in labels.all())
    assert min(below - above for above, below in itertools.pairwise(tops)) >= 12
    page.get_by_label("Unit").select_option("h")
    page.locator("output", has_text="t = 5 h").wait_for()
    assert errors.evaluate(ends) == ["time (h)", 5, 5]

    assert page.get_by_role("button", name="SVG").count() == page.locator("figure").count()
    for title, text in (("Distance from the slot", "f11"), ("In the leader's LVLH frame", "link up")):
        figure = page.locator("figure", has=page.get_by_role("heading", name=title))
        with page.expect_download() as saved:
            figure.get_by_role("button", name="SVG").click()
        root = ElementTree.parse(saved.value.path()).getroot()
        assert root.tag.endswith("}svg") and text in root.itertext()
    assert saved.value.suggested_filename == "In-the-leader-s-LVLH-frame.svg"
