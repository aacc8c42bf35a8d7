"""The ways a run can end early. Each names its cause in one sentence and knows its exit status."""


class RunEnded(Exception):
    """Why a run could not start, or ended early.

    Attributes:
        reason: The cause, in one sentence.
        details: A traceback or the end of a log, where there is one.
        verdict: `aborted`, or `diverged`.
        exit_status: What the command would exit with.
    """

    verdict = "aborted"
    exit_status = 3

    def __init__(self, reason: str, details: str = "") -> None:
        # A path that is not UTF-8 could be neither sent nor printed.
        self.reason, self.details = (text.encode(errors="backslashreplace").decode() for text in (reason, details))
        super().__init__(self.reason)


class Broken(RunEnded):
    """A process died or hung, flight code raised an exception, or the machine refused something."""


class Overran(Broken):
    """The user's code did not return within its deadline."""


class BadInput(RunEnded):
    """Something that the user gave turned out to be unusable."""

    exit_status = 2


class BlewUp(RunEnded):
    """The flight software's numbers overflowed or stopped being numbers."""

    verdict = "diverged"
    exit_status = 1
    follower: str | None = None  # whose motion it was, if the plant found it


class Interrupted(RunEnded):
    exit_status = 130


def unexpected(error: BaseException, who: str) -> RunEnded:
    """The error itself if it is one of these, and otherwise a broken run with its traceback."""
    if isinstance(error, RunEnded):
        return error
    import traceback

    return Broken(f"{who} raised {type(error).__name__}: {error}", "".join(traceback.format_exception(error)))


def failure_to_wire(failure: RunEnded) -> tuple[int, str, str]:
    return failure.exit_status, failure.reason[:2000], failure.details[-8000:]


def failure_from_wire(exit_status: int, reason: str, details: str) -> RunEnded:
    kinds = {kind.exit_status: kind for kind in (BadInput, BlewUp, Interrupted)}
    return kinds.get(exit_status, Broken)(str(reason), str(details))
