"""From plain data to a scenario: layers of settings, validation and wiring."""
