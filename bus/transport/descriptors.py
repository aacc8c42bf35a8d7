"""Makes sure of file descriptors beforehand, since ZeroMQ stalls or aborts when it runs out of them."""

import resource

from ...core.errors import Broken

_BASE = 40  # for the interpreter, ZeroMQ's threads, logs and pipes


def reserve_descriptors(connections: int) -> None:
    """Raise the soft limit on open files to what this process needs, or say that it cannot be."""
    needed = _BASE + connections
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard != resource.RLIM_INFINITY and hard < needed:
        problem = f"this formation needs {needed} open file descriptors in one process, and the limit is {hard}"
        raise Broken(f"{problem}: raise it with ulimit -n {needed}, or use --engine inline")
    if soft != resource.RLIM_INFINITY and soft < needed:
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))


def descriptors_of_links(outgoing: int, incoming: int) -> int:
    return 2 * outgoing + incoming  # an outgoing link has a socket of its own as well as a connection
