import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Where everything is meant to be installed, a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("FORMFLIGHT_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped, which FORMFLIGHT_NO_SKIPS forbids: {report.longrepr}"
    return report
