"""Finds out why a Dask scheduler cannot be used."""

import asyncio
import socket
import ssl
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.metadata import version
from typing import Any

from ...core.errors import BadInput, Broken, RunEnded

_ANSWER_S = 5.0
_TLS_KEYS = "give Dask's configuration the certificates, under distributed.comm.tls"


def failure_to_connect(address: str, error: Exception) -> RunEnded:
    """It is bad input only if nothing listens at the address."""
    from dask.config import get as dask_setting
    from distributed.comm.addressing import get_address_host_port, parse_address

    cause = f"{type(error).__name__}: {error}"
    try:
        scheme, place = parse_address(address)
        if scheme == "tcp" and dask_setting("distributed.comm.require-encryption"):
            return Broken(f"Dask's configuration requires TLS, and {address} is not encrypted: write tls://{place}")
        speaks_tls = _speaks_tls(*get_address_host_port(address))
    except (OSError, ValueError, TypeError, OverflowError, NotImplementedError):
        return BadInput(f"cannot reach a Dask scheduler at {address}: {error}")
    if speaks_tls and scheme == "tcp":
        return Broken(f"the scheduler at {address} requires TLS: write tls://{place}, and {_TLS_KEYS}")
    if scheme == "tls" and not speaks_tls:
        return Broken(f"the scheduler at {address} does not answer in TLS: turn it on there, or write tcp://{place}")
    if mismatch := version_mismatch(address):
        return Broken(f"the Dask scheduler at {address} failed ({type(error).__name__}): {mismatch}")
    if scheme == "tls":
        return Broken(f"TLS failed with the scheduler at {address} ({error.__cause__ or cause}): {_TLS_KEYS}")
    return Broken(f"something listens at {address}, and does not answer as a Dask scheduler ({cause})")


def version_mismatch(address: str) -> str | None:
    """None if the scheduler's Dask is the same as ours, or it does not say."""
    with suppress(Exception), ThreadPoolExecutor(1) as thread:  # a notebook's own thread has an event loop already
        theirs = thread.submit(asyncio.run, asyncio.wait_for(_versions(address), _ANSWER_S)).result()["packages"]
        for package in ("distributed", "dask"):
            if theirs[package] != (ours := version(package)):
                return (
                    f"it has {package} {theirs[package]}, and this machine has {ours}. Install one version of Dask "
                    "here, on the scheduler and on every worker"
                )
    return None


async def _versions(address: str) -> Any:
    """This call is the same in all releases, while those of a `Client` are not."""
    from distributed import Security, rpc

    async with rpc(address, connection_args=Security().get_connection_args("client")) as scheduler:
        return await scheduler.versions()


def _speaks_tls(host: str, port: int) -> bool:
    """Raises OSError if nothing listens. Only the start of a handshake is sent."""
    with socket.create_connection((host, port), _ANSWER_S) as connection:
        try:
            # With no authority to trust, the handshake ends at the first certificate.
            ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).wrap_socket(connection, server_hostname=host).close()
        except ssl.SSLError as error:
            return isinstance(error, ssl.SSLCertVerificationError) or "ALERT" in str(error.reason)
        except OSError:
            return False
    return True
