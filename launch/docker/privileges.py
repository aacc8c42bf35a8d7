"""Drops root in a container, in such a way that what it writes belongs to the user on the host.

Compose does not say who ran it, so the container becomes the owner of its output folder. Docker makes a missing folder
as root: then the owner of a file mounted from beside the compose file says who it is for. Where that is root too (as
the user appears under rootless Docker and Docker Desktop), the work is done as `nobody`, and handed back at the end.
"""

import os
import signal
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ...core.system.subprocesses import ENDING

NOBODY = 65534
RUNS, OWNER_MARK = Path("/work/runs"), Path("/work/owner")


def drop_root(output: Path | None, prepared: Sequence[Path] = ()) -> None:
    """Returns as a user who may write to `output`, and to what the host's user has `prepared` in it."""
    if os.geteuid() != 0:
        return
    if output is None:
        return _become(NOBODY, NOBODY)
    owner, folder = prepared[0].stat() if prepared else _claim(output), output.stat()
    if owner.st_uid != 0:
        return _become(owner.st_uid, owner.st_gid, folder.st_gid)
    for path in (output, *(path for top in prepared for path in _tree(top))):
        with suppress(OSError):
            mode = stat.S_IMODE(path.stat().st_mode)
            path.chmod(mode | (mode & stat.S_IRWXU) >> 3)
    os.umask(0o002)  # so that the user can remove it even if the container is killed before it is handed back
    others = set(output.iterdir()) - set(prepared)
    signal.pthread_sigmask(signal.SIG_BLOCK, ENDING)
    if worker := os.fork():
        status = _wait_for(worker)
        hand_back(set(output.iterdir()) - others)
        os._exit(status)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, ENDING)
    return _become(NOBODY, owner.st_gid, folder.st_gid)


def hand_back(tops: Iterable[Path]) -> None:
    """Give root what `nobody` has made at and under these paths."""
    for top in tops:
        with suppress(OSError):
            for path in _tree(top):
                if path.lstat().st_uid == NOBODY:
                    os.lchown(path, 0, -1)


def _claim(output: Path) -> os.stat_result:
    """Whose the folder is meant to be. If Docker has made it as root, it is given to them."""
    folder = output.stat()
    if folder.st_uid != 0 or not OWNER_MARK.exists() or (mark := OWNER_MARK.stat()).st_uid == 0:
        return folder
    if not folder.st_mode & stat.S_IWOTH:
        with suppress(OSError):  # a folder that stays unwritable is named when the run's own is made in it
            os.chown(output, mark.st_uid, mark.st_gid)
    return mark


def _become(user: int, group: int, *more_groups: int) -> None:
    os.setgroups([each for each in more_groups if each != 0])
    os.setgid(group)
    os.setuid(user)


def _wait_for(worker: int) -> int:
    def pass_on(number: int, _frame: object) -> None:
        with suppress(ProcessLookupError):
            os.kill(worker, number)

    for number in ENDING:
        signal.signal(number, pass_on)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, ENDING)
    status = os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1])
    return 128 - status if status < 0 else status


def _tree(top: Path) -> Iterator[Path]:
    """Without symbolic links, which could lead anywhere."""
    if not top.is_symlink():
        yield top
        for path in top.iterdir() if top.is_dir() else ():
            yield from _tree(path)
