"""The shipped disturbance observers, one to a file."""
