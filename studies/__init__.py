"""Sweeps, margins, falsification and the papers' figures."""
