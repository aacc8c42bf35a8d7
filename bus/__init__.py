"""Messages, the ZeroMQ transport and link impairments."""
