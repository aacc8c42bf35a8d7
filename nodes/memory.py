"""What a part keeps through a reboot. The node holds it, outside the flight computer that a crash replaces."""

from .executive.errors import WrongOutput

MOST_BYTES = 65_536  # for each part


class Memory:
    """One task's place in its computer's non-volatile memory."""

    def __init__(self, contents: dict[str, bytes] | None = None, task: str = "") -> None:
        self._contents, self._task = {} if contents is None else contents, task

    def read(self) -> bytes | None:
        return self._contents.get(self._task)

    def write(self, data: bytes) -> None:
        if len(data) > MOST_BYTES:
            raise WrongOutput(f"it saves {len(data)} bytes, over the limit of {MOST_BYTES // 1024} KiB")
        self._contents[self._task] = data
