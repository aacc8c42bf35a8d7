"""A craft's formulas as instructions for the compiled plant, which works them out and finds their jumps."""
