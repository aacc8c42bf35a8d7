"""A link's two ends, and the delays and losses between them."""
