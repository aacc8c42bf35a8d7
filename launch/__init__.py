"""The engines, process supervision and compose files."""
