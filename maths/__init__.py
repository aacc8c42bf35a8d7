"""Mathematics only: vectors, frames, gravity, attitude, formulas and random streams."""
