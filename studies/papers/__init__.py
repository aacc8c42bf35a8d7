"""Each paper's cases and figures: NAME.py has a one-line docstring that cites the paper, and a list `FIGURES`."""
