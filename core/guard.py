"""A process that runs no code of the user's, and outlives its one child just long enough to end all that it started.

Whoever wants the child holds the far end of a socket, the lifeline. So nothing is left, however either of them goes.
As a program, this guards a command, and first writes a line with the command's pid, or minus the errno of its failure.
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

from .system.children import adopt_orphans, die_with_parent, end_descendants


def guard(child: int, lifeline: int) -> None:
    """Writes the child's exit status to the lifeline, and ends this process with the group that it must lead."""

    def end_child_with_its_owner() -> None:
        with suppress(OSError):
            os.read(lifeline, 1)
        with suppress(OSError):
            os.kill(child, signal.SIGKILL)

    threading.Thread(target=end_child_with_its_owner, daemon=True).start()
    while (ended := os.wait())[0] != child:
        pass
    with suppress(ChildProcessError):
        while True:  # one may start another as it is ended
            end_descendants(os.getpid())
            os.wait()
    with suppress(OSError):
        os.write(lifeline, f"{os.waitstatus_to_exitcode(ended[1])}\n".encode())
    os.killpg(0, signal.SIGKILL)  # for systems that cannot list a process's descendants


def _prepare_child() -> None:
    die_with_parent()
    signal.pthread_sigmask(signal.SIG_SETMASK, ())


def main(lifeline: int, folder: str, command: list[str]) -> None:
    adopt_orphans()
    try:
        child = subprocess.Popen(command, cwd=folder, preexec_fn=_prepare_child)
    except OSError as error:
        os.write(lifeline, f"{-(error.errno or 1)}\n".encode())
        return
    with suppress(OSError):
        os.write(lifeline, f"{child.pid}\n".encode())
    guard(child.pid, lifeline)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2], sys.argv[3:])
