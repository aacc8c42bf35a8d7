"""What every other package builds on: errors, notices, settings, orbits, the truth's record, files and subprocesses."""
