"""What each partition has of a processor. Errors have keys that are relative to the follower."""

from itertools import pairwise

from ...core.settings import SettingError
from ...maths.ticks import is_whole
from ...nodes.scheduling.settings import ProcessorShare
from ..errors import suggestion
from ..settings import Follower, Partition, Processor

_SHORTEST_WINDOW = 1e-6  # ticks


def processor_shares(
    follower: Follower, partitions: dict[str | None, Partition], tick_s: float
) -> dict[str | None, ProcessorShare]:
    shares = {name: ProcessorShare(scheduling=each.scheduling, speed=each.speed) for name, each in partitions.items()}
    hosts: dict[str, str] = {}
    for host, processor in follower.processors.items():
        if not processor:
            continue
        _check_windows(processor, tick_s, "processors", host)
        for name, windows_s in processor.windows_s.items():
            key = ("processors", host, "windows_s", name)
            if name not in partitions:
                hint = suggestion(name, filter(None, partitions)) if any(partitions) else "the follower has none"
                raise SettingError(f"there is no partition {name[:60]!r}; {hint}", *key)
            if hosts.setdefault(name, host) != host:
                raise SettingError(f"{name} already runs on the processor {hosts[name]}", *key)
            if partitions[name].speed != 1:
                cause = f"{name} runs on a shared processor: give processors.{host}.speed instead"
                raise SettingError(cause, "partitions", name, "speed")
            shares[name] = ProcessorShare(
                scheduling=partitions[name].scheduling,
                speed=processor.speed,
                major_frame=round(processor.major_frame_s / tick_s),
                windows_s=tuple(sorted(windows_s)),
            )
    return shares


def _check_windows(processor: Processor, tick_s: float, *key: str) -> None:
    frame_s = processor.major_frame_s
    if not is_whole(frame_s, tick_s) or frame_s < tick_s / 2:
        raise SettingError(f"{frame_s:g} s is not a whole number of ticks of {tick_s:g} s", *key, "major_frame_s")
    key = (*key, "windows_s")
    if not processor.windows_s:
        raise SettingError("a processor needs the windows of at least one partition", *key)
    windows: list[tuple[float, float, str, int]] = []
    for name, own in processor.windows_s.items():
        if not own:
            raise SettingError("a partition with no window would never run: write [[from, to]]", *key, name)
        for index, (start_s, end_s) in enumerate(own):
            if end_s - start_s < _SHORTEST_WINDOW * tick_s:
                cause = f"[{start_s:g}, {end_s:g}] must end after it starts: write [from, to], not a length"
                raise SettingError(cause, *key, name, index)
            if end_s > frame_s * (1 + 1e-12):
                cause = f"[{start_s:g}, {end_s:g}] ends after the major frame, which is {frame_s:g} s"
                raise SettingError(cause, *key, name, index)
            windows.append((start_s, end_s, name, index))
    for (start_s, end_s, other, _), (next_s, _, name, index) in pairwise(sorted(windows)):
        if next_s < end_s - 1e-12 * tick_s:
            raise SettingError(f"overlaps {other}'s window [{start_s:g}, {end_s:g}]", *key, name, index)
