"""The truth as numpy arrays, and what is worked out on them. No follower imports this."""
