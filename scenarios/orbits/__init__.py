"""Orbits as people have them (elements, an inertial state, a TLE, an OEM file), and where each follower starts."""
