"""Sweeps, margins, falsification and the papers' figures."""

from .cases import Case
from .falsification import Budget, Falsification, falsify
from .margins import Margin, margin
from .sweeps import Sweep, sweep

__all__ = ["Budget", "Case", "Falsification", "Margin", "Sweep", "falsify", "margin", "sweep"]
