"""The search for a fault schedule that breaks a requirement, and its shrinking."""

from .budget import Budget
from .schedules import Fault
from .study import Attempt, Falsification, falsify

__all__ = ["Attempt", "Budget", "Falsification", "Fault", "falsify"]
