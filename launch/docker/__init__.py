"""The docker engine, and compose files."""
