"""What the page may ask for, checked and turned into events. docs/watch.md lists the requests."""

from collections.abc import Mapping
from typing import Any

from ...core.settings import SettingError
from ...plant.events import Event
from ...plant.wiring import Wiring
from .board import Refusal

# Each action, and the keys that go with it.
ACTIONS = {
    "pause": (),
    "resume": (),
    "step": ("ticks",),
    "pace": ("pace",),
    "cut": ("link",),
    "restore": ("link",),
    "delay": ("link", "delay_s"),
    "crash": ("follower", "restart_after_s"),
}
_MOST = 1e9


def action_of(request: Any) -> str:
    action = request.get("action") if isinstance(request, dict) else None
    if not (isinstance(action, str) and action in ACTIONS):
        raise Refusal(f'expected {{"action": NAME}}, where NAME is one of {", ".join(ACTIONS)}')
    for key in request:
        if key not in ("action", *ACTIONS[action]):
            takes = " and ".join(ACTIONS[action]) or "nothing else"
            raise Refusal(f"{key[:40]!r} does not go with {action}, which takes {takes}")
    return action


def ticks_of(request: Mapping[str, Any]) -> int:
    ticks = request.get("ticks", 1)
    if type(ticks) is not int or not 1 <= ticks <= _MOST:
        raise Refusal(f"ticks is a whole number from 1, not {ticks!r:.40}")
    return ticks


def pace_of(request: Mapping[str, Any]) -> float | None:
    pace = request.get("pace")
    if pace != "max" and not _within(pace, 1 / _MOST):
        raise Refusal(f'pace is "max" or a number above 0, not {pace!r:.40}')
    return None if pace == "max" else float(request["pace"])


def event_of(request: Mapping[str, Any], at_s: float, wiring: Wiring) -> Event:
    action = request["action"]
    subject_key, *time_keys = ACTIONS[action]
    subject = request.get(subject_key)
    if not isinstance(subject, str):
        example = wiring.followers[0] if action == "crash" else "f1->f2"
        raise Refusal(f'{action} needs a {subject_key}, as in "{subject_key}": "{example}"')
    fields: dict[str, Any] = {action: "".join(subject.split())}
    for key in time_keys:
        if (value := request.get(key)) is not None:
            if not _within(value, 0):
                raise Refusal(f"{key} is a number of seconds from 0 to {_MOST:g}, not {value!r:.40}")
            fields[key] = float(value)
    try:
        event = Event(at_s=at_s, **fields)
        event.targets(wiring)
    except SettingError as error:
        raise Refusal(str(error)) from None
    return event


def in_words(event: Event) -> str:
    if event.crash:
        later = "for good" if event.restart_after_s is None else f"for {event.restart_after_s:g} s"
        return f"crash {event.crash} {later}"
    if event.delay:
        return f"delay {event.delay} " + ("as in the scenario" if event.delay_s is None else f"by {event.delay_s:g} s")
    return f"{event.kind} {event.cut or event.restore}"


def _within(value: Any, least: float) -> bool:
    return type(value) in (int, float) and least <= value <= _MOST
