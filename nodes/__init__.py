"""All that is onboard."""
