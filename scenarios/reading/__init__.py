"""From a user's files to plain data: YAML, delay traces and matrices."""
