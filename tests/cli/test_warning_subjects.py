"""The line below a verdict that names what its warnings are about."""

from support import formflight, sets


def test_a_subject_that_is_a_list_is_kept_apart_from_the_next(tmp_path):
    changes = sets({"duration_s": 100, "require": None, "network.every_link.rate_bit_s": 100})
    shown = formflight("run", "swap", "--engine", "inline", "--no-report", "--out", tmp_path / "run", *changes).stdout
    assert "more; rate_bit_s" in shown
