"""The processes engine."""
