"""run.mcap: writing it, reading it, and recovering a run that was cut short."""
