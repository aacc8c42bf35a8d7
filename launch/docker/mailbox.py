"""How the launcher and the plant's container talk: by files in the run's folder, which both can reach."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...core.errors import RunEnded, failure_from_wire, failure_to_wire

MAILBOX = ".docker"


class Mailbox:
    def __init__(self, run_folder: Path) -> None:
        self.folder = run_folder / MAILBOX
        self._orders, self._news, self._stop = (self.folder / name for name in ("orders", "news", "stop"))
        self._read = 0

    def open(self, orders: dict[str, Any]) -> None:
        self.folder.mkdir(mode=0o700)  # the news may hold the live page's token
        self._orders.write_text(json.dumps(orders), encoding="ascii")
        for made_while_there_is_space in (self._news, self._stop):
            made_while_there_is_space.touch()

    def orders(self) -> dict[str, Any]:
        return json.loads(self._orders.read_bytes())

    def tell(self, kind: str, content: Any = None) -> None:
        with suppress(OSError), self._news.open("a", encoding="ascii") as file:
            file.write(json.dumps([kind, content]) + "\n")

    def news(self) -> list[tuple[str, Any]]:
        """What the plant has told since the last call."""
        told = []
        with suppress(OSError), self._news.open("rb") as file:
            file.seek(self._read)
            for line in file:
                if line.endswith(b"\n"):
                    self._read += len(line)
                    with suppress(ValueError):  # cut short by a full disk
                        told.append(tuple(json.loads(line)))
        return told

    def plant_has_begun(self) -> bool:
        return self._news.is_file() and self._news.stat().st_size > 0

    def ask_to_stop(self, cause: RunEnded) -> None:
        """The first cause stands."""
        if not self.stop_cause():
            with suppress(OSError):
                self._stop.write_text(json.dumps(failure_to_wire(cause)), encoding="ascii")

    def stop_cause(self) -> RunEnded | None:
        try:
            return failure_from_wire(*json.loads(self._stop.read_bytes()))
        except (OSError, ValueError):
            return None
