"""The ZeroMQ sockets that carry messages between processes."""
