"""Motions with closed forms, for the tests of metrics and requirements."""

from support import PAIR

# Far out and over seconds, coasting is a straight line. Follower a passes b at 3 m, at t = 4.3 s, and reaches its
# slot at t = 10 s.
FREE = PAIR | {
    "orbit": {"semi_major_axis_km": 400_000},
    "followers": {
        "a": {"position_m": [0, 43, 3], "velocity_m_s": [0, -10, 0], "slot_m": [0, -57, 3]},
        "b": {"position_m": [0, 0, 0]},
    },
}

_LAW = """
from formflight.nodes import Command, Law


class Own(Law):
    def step(self, now):
        t = self.t = now.time_s
        return Command({force})
"""
_SIGNALS = """
    def signals(self):
        t = self.t
        return {}
"""
_ENVELOPE = """
    @classmethod
    def envelope(cls, settings, time_s, own, neighbours):
        {}
"""


def open_loop(folder, force="(0, 0, 0)", signals=None, envelope=None):
    """A law's name. `force` and `signals` are expressions of the time t, and `envelope` is that method's body."""
    source = _LAW.format(force=force)
    source += _SIGNALS.format(signals) if signals else ""
    source += _ENVELOPE.format(envelope) if envelope else ""
    (folder / "open_loop.py").write_text(source)
    return f"{folder / 'open_loop.py'}:Own"
