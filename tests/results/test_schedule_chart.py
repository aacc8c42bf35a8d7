"""The schedule around the worst frame, in a real browser."""

from support import PAIR
from support.browser import browser, page  # noqa: F401

from formflight import api

# ruff: noqa: F811


def test_the_report_draws_the_late_job_between_the_windows_and_the_jobs_that_pre_empt_it(page, tmp_path):
    tasks = {
        "navigation": {"period_s": 0.1, "execution_s": 0.025, "deadline_s": 0.05, "priority": 1},
        "law": {"period_s": 0.02, "execution_s": 0.005, "deadline_s": 0.04, "priority": 2},
    }
    changes = {
        "tick_s": 0.01,
        "duration_s": 0.5,
        "every_follower.partitions.main": {"scheduling": "fixed-priority", "tasks": tasks},
        "every_follower.partitions.rest.tasks": ["guidance", "radio"],
        "every_follower.processors.obc": {"major_frame_s": 0.05, "windows_s": {"main": [[0, 0.03]]}},
    }
    page.goto(api.report(api.run(api.load(PAIR, changes), out=tmp_path / "run")).as_uri())
    page.wait_for_selector("body[data-drawn]")
    figure = page.locator("figure", has=page.get_by_role("heading", name="The worst frame of a.main"))
    assert "took 60 ms against a deadline of 50 ms" in figure.inner_text()
    plot = figure.locator(".plot").first
    bars = plot.evaluate("plot => plot.data[1].x.map((x, i) => [plot.data[1].y[i], plot.data[1].base[i], x])")
    assert [(start, length) for row, start, length in bars if row == 0] == [(5, 15), (25, 5), (55, 5)]
    assert [30, 50] in plot.evaluate("plot => plot.layout.shapes.map(shape => [shape.x0, shape.x1])")
    assert page.get_by_role("columnheader", name="worst response (ms)").count() == 1
