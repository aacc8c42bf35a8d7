"""Logs of measured delays."""
