"""What it takes to compile the plant with numba, and to keep the result between runs."""
