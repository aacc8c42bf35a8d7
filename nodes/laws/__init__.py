"""The shipped control laws, one to a file."""
