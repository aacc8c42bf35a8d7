"""The live page in Chromium. The `page` fixture fails a test on any console error or outside request."""

import json

import pytest
from support import PAIR, fly
from support.browser import browser, page  # noqa: F401
from support.watching import CRAWL, watched, watched_command

from formflight.scenarios.scenario import load_scenario

# ruff: noqa: F811


def shows(page, selector, text):
    page.locator(selector, has_text=text).first.wait_for()


def click_in_the_picture(page, link):
    """With the mouse, a quarter of the way along it, where no other link crosses."""
    x, y = page.locator(f'#formation [data-link="{link}"] .line').evaluate(
        """line => {
            const point = line.getPointAtLength(line.getTotalLength() / 4).matrixTransform(line.getScreenCTM());
            return [point.x, point.y];
        }"""
    )
    page.mouse.click(x, y)


def test_a_run_steered_by_clicks_is_recorded_and_flies_again_to_the_same_digest(page, tmp_path):
    with watched(tmp_path, "demo", {"duration_s": 4}) as run:
        page.goto(run.url)
        shows(page, "#banner", "Choose a pace")
        page.click("#leap")
        shows(page, "#clock", "t = 1.00 s of 4 s · tick 20")
        shows(page, "#status", "paused")
        click_in_the_picture(page, "f2->f3")
        shows(page, '#links [data-link="f2->f3"]', "to be cut")
        page.click("#step")
        page.wait_for_selector('#formation [data-link="f2->f3"].down')
        shows(page, "#links-hint", "1 of 7 down")

        page.click('#links [data-link="f2->f3"] >> text=Restore')
        delay = page.locator('#links [data-link="f1->f4"] input')
        delay.fill("soon")
        delay.press("Enter")
        shows(page, "#refusal", "“soon” is not a number")
        delay.fill("0.75")
        delay.press("Enter")
        page.fill("#restart", "0.5")
        page.click('#nodes [data-node="f4"] button')
        page.fill("#restart", "")
        page.click('#nodes [data-node="f5"] button')
        page.select_option("#pace", "100")
        page.click("#pause")
        shows(page, "#banner", "Digest")
        summary = run.finish()
    assert summary["timing"]["pace"] == 100
    assert summary["reason"] in page.inner_text("#banner")
    assert summary["digest"][:16] in page.inner_text("#banner")
    assert page.is_disabled("#pause")
    assert "crashed" in page.inner_text('#nodes [data-node="f5"]')
    recorded = {(kind, subject): (time_s, cause) for time_s, kind, subject, cause in run.recorded_events()}
    assert recorded == {
        ("link_down", "f2->f3"): (1.0, "cut"),
        ("link_up", "f2->f3"): (1.05, ""),
        ("delay", "f1->f4"): (1.05, "0.75 s"),
        ("crash", "f4"): (1.05, ""),
        ("restart", "f4"): (1.55, ""),
        ("crash", "f5"): (1.05, ""),
    }
    assert fly(tmp_path)["digest"] == summary["digest"] != fly("demo", {"duration_s": 4})["digest"]
    assert all(url.startswith(f"http://127.0.0.1:{run.port}/") for url in page.requested)


def test_names_and_notices_stay_text(page, tmp_path):
    name = "=<img src=x onerror=alert(1)> \"é\" & 'co'"
    (tmp_path / f"{name}.yaml").write_text(
        json.dumps(PAIR).replace('"b"', '"constructor"').replace(">b", ">constructor")
    )
    with watched(tmp_path / name, tmp_path / f"{name}.yaml") as run:
        page.goto(run.url)
        run.state(status="paused")
        run.flight.notice(name)
        shows(page, "#log", name)
        shows(page, '#nodes [data-node="constructor"]', "running")
        page.keyboard.press(" ")
        shows(page, "#banner", name)
    assert (page.inner_text("h1"), page.locator("img").count()) == (name, 0)


@pytest.mark.slow
def test_among_a_hundred_followers_one_can_be_singled_out(page, tmp_path):
    formation = {"count": 100, "shape": "projected-circular", "radius_m": 1000, "scatter_m": 5}
    network = {"topology": {"edges": ["leader->f1", *(f"f{i}<->f{i % 100 + 1}" for i in range(1, 101))]}}
    with watched(tmp_path, PAIR | {"followers": {}, "formation": formation, "network": network}) as run:
        run.act("cut", link="f70->f71")
        run.step_to(2)
        page.goto(run.url)
        page.click("#links-hint >> text=1 of 201 down")
        page.wait_for_selector('#links [data-link="f1->f2"]', state="detached")
        assert page.locator("#links tbody td:first-child").all_inner_texts() == ["f70->f71"]
        page.fill("#filter", "")
        page.click('#nodes [data-node="f50"] td')
        shows(page, "#links-hint", "those of f50")
        links = page.locator("#links tbody td:first-child").all_inner_texts()
        assert sorted(links) == ["f49->f50", "f50->f49", "f50->f51", "f51->f50"]
        page.keyboard.press("Escape")
        page.fill("#filter", "f100")
        page.wait_for_selector('#nodes [data-node="f50"]', state="detached")
        assert (page.locator("#nodes tbody tr").count(), page.locator("#formation .craft").count()) == (1, 100)
        for view in ("plane", "above", "behind", "graph"):
            page.select_option("#view", view)
            page.evaluate("new Promise(requestAnimationFrame)")
            assert "NaN" not in page.inner_html("#formation")
        page.goto("about:blank")


@pytest.mark.slow
def test_the_page_of_a_killed_run_says_so_and_what_was_clicked_is_saved(page, tmp_path):
    with watched_command(tmp_path / "run", "run", "demo", "--engine", "inline", "--pace", CRAWL) as run:
        page.goto(run.url)
        page.click('#links [data-link="f1->f4"] button')
        shows(page, "#log", "cut f1->f4")
        run.process.kill()
        shows(page, "#banner", "No connection")
    page.problems[:] = [problem for problem in page.problems if "net::ERR_" not in problem]
    assert [event.cut for event in load_scenario(run.folder).settings.events] == ["f1->f4"]
