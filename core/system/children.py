"""Finds and ends the processes that users' code has started. It reads /proc, and so finds none except on Linux."""

import os
import signal
import sys
from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def adopt_orphans() -> None:
    """Make this process the parent of any descendant whose own parent ends, so that it can still be found."""
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)


def die_with_parent() -> None:
    _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        with suppress(ImportError, OSError, AttributeError):
            import ctypes

            ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def own_children() -> set[int]:
    """Without those that multiprocessing ends at exit: it can deadlock if they are killed under it."""
    if not hasattr(os, "waitid"):
        return set()
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return set()  # the usual case, which needs no search
    children = set(_children_by_parent()[os.getpid()])
    if multiprocessing := sys.modules.get("multiprocessing"):
        children -= {child.pid for child in multiprocessing.active_children() if child.daemon}
        children -= set(filter(_serves_multiprocessing, children))
    return children


def end_own_children(spare: Collection[int] = ()) -> None:
    """With their descendants."""
    if children := own_children().difference(spare):
        end_descendants(*children)
        _kill(children)


def end_descendants(*parents: int) -> None:
    """Call it while the parents live, or at least before they are reaped."""
    children = _children_by_parent()
    found = [child for parent in parents for child in children.pop(parent, ())]
    for pid in found:  # which grows, a generation at a time
        found += children.pop(pid, ())
    _kill(found)


def _kill(pids: Iterable[int]) -> None:
    for pid in pids:
        with suppress(ProcessLookupError, PermissionError):
            os.kill(pid, signal.SIGKILL)


def _children_by_parent() -> defaultdict[int, list[int]]:
    children = defaultdict[int, list[int]](list)
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, ValueError):  # it has just ended
            state, parent = (folder / "stat").read_bytes().rpartition(b")")[2].split()[:2]
            if state != b"Z":
                children[int(parent)].append(int(folder.name))
    return children


def _serves_multiprocessing(pid: int) -> bool:
    with suppress(OSError):
        command = Path(f"/proc/{pid}/cmdline").read_bytes()
        return b"multiprocessing.resource_tracker" in command or b"multiprocessing.forkserver" in command
    return False
