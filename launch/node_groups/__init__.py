"""All of a run's nodes, as the plant reaches them: in its own process, or over ZeroMQ."""
