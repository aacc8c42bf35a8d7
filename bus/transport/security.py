"""ZeroMQ CURVE: key files, and the gate that admits only listed keys."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import zmq
from zmq.utils import z85

from ...core.errors import BadInput

PLANT = "plant"


@dataclass(frozen=True)
class Keys:
    """One party's own pair, and the public keys that it trusts, by name. Keys are Z85 text."""

    public: str
    secret: str
    trusted: dict[str, str]


def make_keys(folder: Path, name: str) -> bool:
    """Write NAME.key (public) and NAME.secret, unless either is there. Says whether it wrote them."""
    paths = folder / f"{name}.key", folder / f"{name}.secret"
    if any(path.exists() for path in paths):
        return False
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, key, mode in zip(paths, zmq.curve_keypair(), (0o644, 0o600), strict=True):
            with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
                file.write(key + b"\n")
    except OSError as error:
        raise BadInput(f"cannot write keys to {folder}: {error.strerror}; choose another folder with --out") from None
    return True


def load_keys(folder: Path, name: str, needed: Collection[str]) -> Keys:
    secret = _read_key(folder / f"{name}.secret")
    trusted = {other: _read_key(folder / f"{other}.key") for other in needed}
    return Keys(zmq.curve_public(secret.encode()).decode(), secret, trusted)


def _read_key(path: Path) -> str:
    try:
        text = path.read_text(encoding="utf-8-sig").strip()
        if len(text) == 40 and z85.decode(text):
            return text
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}; `formflight keys` makes key files") from None
    except Exception:  # z85 has no one error for text that is not Z85
        pass
    raise BadInput(f"{path} does not hold a key: it should be one line of 40 characters, from `formflight keys`")


class Gate:
    """Makes a listening socket a CURVE server that lets in the given keys alone, and counts the others."""

    def __init__(self, socket: zmq.Socket[bytes], keys: Keys, allowed: Collection[str]) -> None:
        from zmq.auth.thread import ThreadAuthenticator

        self.refused = 0
        self._allowed = {key.encode() for key in allowed}
        self._authenticator = ThreadAuthenticator(socket.context)
        self._authenticator.start()
        self._authenticator.configure_curve_callback(credentials_provider=self)
        socket.curve_secretkey, socket.curve_server = keys.secret.encode(), True

    def callback(self, _domain: Any, key: bytes) -> bool:
        self.refused += key not in self._allowed
        return key in self._allowed

    def close(self) -> None:
        self._authenticator.stop()


def trust(socket: zmq.Socket[bytes], keys: Keys, server_key: str) -> None:
    """Makes a connecting socket talk only to the holder of this key."""
    socket.curve_publickey, socket.curve_secretkey = keys.public.encode(), keys.secret.encode()
    socket.curve_serverkey = server_key.encode()
