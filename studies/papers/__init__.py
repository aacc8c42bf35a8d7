"""Each paper's cases and figures."""
