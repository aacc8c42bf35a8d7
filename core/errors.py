"""The ways a run can end early. Each names its cause in one sentence and knows its exit status."""


class RunEnded(Exception):
    verdict = "aborted"
    exit_status = 3

    def __init__(self, reason: str, details: str = "") -> None:
        super().__init__(reason)
        self.reason, self.details = reason, details


class Broken(RunEnded):
    """A process died or hung, flight code raised an exception, or the machine refused something."""


class BadInput(RunEnded):
    """Something that the user gave turned out to be unusable."""

    exit_status = 2


class BlewUp(RunEnded):
    """The flight software's numbers overflowed or stopped being numbers."""

    verdict = "diverged"
    exit_status = 1


class Interrupted(RunEnded):
    exit_status = 130


def failure_to_wire(failure: RunEnded) -> tuple[int, str, str]:
    return failure.exit_status, failure.reason[:2000], failure.details[-8000:]


def failure_from_wire(exit_status: int, reason: str, details: str) -> RunEnded:
    kinds = {kind.exit_status: kind for kind in (BadInput, BlewUp, Interrupted)}
    return kinds.get(exit_status, Broken)(str(reason), str(details))
