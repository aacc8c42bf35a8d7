"""From a command to what is delivered: limit, modulator and minimum impulse, and then faults and propellant."""
