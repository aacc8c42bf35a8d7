"""The scenario format, and the shipped scenarios."""
