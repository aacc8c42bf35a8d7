"""The shipped safety filters, one to a file."""
