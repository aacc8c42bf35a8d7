"""When each task of an onboard computer runs, in simulated time. Nothing here runs flight code."""
