"""Sweeps, margins, falsification and the papers' figures."""

from .cases import Case
from .falsification import Falsification, falsify
from .margins import Margin, margin
from .schedules import Budget
from .sweeps import Sweep, sweep

__all__ = ["Budget", "Case", "Falsification", "Margin", "Sweep", "falsify", "margin", "sweep"]
