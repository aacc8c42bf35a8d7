"""The search for a fault schedule that breaks a requirement, and its shrinking."""

from .schedules import Budget, Fault
from .study import Attempt, Falsification, falsify

__all__ = ["Attempt", "Budget", "Falsification", "Fault", "falsify"]
