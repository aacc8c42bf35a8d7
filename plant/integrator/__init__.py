"""The compiled integrator: `tick.advance` flies every craft through a tick."""
