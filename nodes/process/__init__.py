"""A node as an operating-system process."""
