"""The shipped navigation filters, one to a file."""
