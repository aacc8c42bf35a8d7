"""The truth: dynamics, environment, sensors, actuators and the clock."""
