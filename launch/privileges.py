"""Drops root in a container, in such a way that what it writes belongs to the user on the host.

Compose does not say who ran it, so the container becomes the owner of its output folder. Docker makes a missing folder
as root: then the owner of a file mounted from beside the compose file says who it is for. Where that is root too (as
the user appears under rootless Docker and Docker Desktop), the work is done as `nobody`, and handed back at the end.
"""

import os
import signal
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from ..nodes.spawning import ENDING

NOBODY = 65534
RUNS, OWNER_MARK = Path("/work/runs"), Path("/work/owner")


def drop_root(output: Path | None, inside: Iterable[Path] = ()) -> None:
    """Returns as a user who may write to `output` and to these paths inside it."""
    if os.geteuid() != 0:
        return
    if output is None:
        return _become(NOBODY, NOBODY)
    if output.stat().st_uid == 0 and OWNER_MARK.exists() and (mark := OWNER_MARK.stat()).st_uid != 0:
        with suppress(OSError):  # a folder that stays unwritable is named when the run's own is made in it
            os.chown(output, mark.st_uid, mark.st_gid)
    owner = output.stat()
    if owner.st_uid != 0:
        return _become(owner.st_uid, owner.st_gid)
    for path in (output, *(path for top in inside for path in _tree(top))):
        with suppress(OSError):
            mode = stat.S_IMODE(path.stat().st_mode)
            path.chmod(mode | (mode & stat.S_IRWXU) >> 3)
    os.umask(0o002)  # so that the user can remove it even if the container is killed before it is handed back
    signal.pthread_sigmask(signal.SIG_BLOCK, ENDING)
    if worker := os.fork():
        _wait_and_hand_back(worker, output)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, ENDING)
    return _become(NOBODY, owner.st_gid)


def hand_back(output: Path) -> None:
    """Give root what `nobody` has made in this folder of runs, or in this run's folder and its logs."""
    for top in output.iterdir():
        with suppress(OSError):
            for path in _tree(top) if top.lstat().st_uid == NOBODY or top.name == "logs" else ():
                if path.lstat().st_uid == NOBODY:
                    os.lchown(path, 0, -1)


def _become(user: int, group: int) -> None:
    os.setgroups([])
    os.setgid(group)
    os.setuid(user)


def _wait_and_hand_back(worker: int, output: Path) -> NoReturn:
    def pass_on(number: int, _frame: object) -> None:
        with suppress(ProcessLookupError):
            os.kill(worker, number)

    for number in ENDING:
        signal.signal(number, pass_on)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, ENDING)
    status = os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1])
    hand_back(output)
    sys.exit(128 - status if status < 0 else status)


def _tree(top: Path) -> Iterator[Path]:
    """Without symbolic links, which could lead anywhere."""
    if not top.is_symlink():
        yield top
        for path in top.iterdir() if top.is_dir() else ():
            yield from _tree(path)
