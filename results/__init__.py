"""Recordings, metrics, reports and exports."""
