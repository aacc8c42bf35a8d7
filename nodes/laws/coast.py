"""No control."""

from formflight.nodes import Command, Inputs, Law


class Coast(Law):
    """Commands nothing, and sends its neighbours a time stamp alone."""

    def step(self, now: Inputs) -> Command:
        return Command()
