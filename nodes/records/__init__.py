"""The NamedTuples that flight code declares for its messages, outputs and saved state, on and off the wire."""
