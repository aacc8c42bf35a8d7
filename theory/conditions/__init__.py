"""What each law's theorem asks of a scenario: NAME.py has `conditions(scenario, followers)`."""
