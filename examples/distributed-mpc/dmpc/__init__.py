"""A distributed model predictive controller, whose followers exchange their planned trajectories."""
