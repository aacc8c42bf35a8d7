"""Vectors, frames, orbits, attitude, formulas and random streams."""
