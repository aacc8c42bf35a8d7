"""What can be proved about the shipped laws: their conditions, and the design of gains."""
