"""The base class of each kind of flight code."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from ..bus.codec import packer, unpack
from ..maths.vectors import Vec3
from .executive.errors import WrongOutput
from .interfaces import Command, Inputs, Onboard, Reference, SafetyInputs, State
from .records.annotations import is_record
from .records.record import Record


@dataclass(frozen=True)
class _NoSettings:
    pass


class Part:
    """A piece of flight code. Give it a frozen dataclass `Settings`, whose fields become its scenario keys.

    To keep state through a reboot, give it a NamedTuple `Saved`, and call `save` and `restore`.
    """

    Settings: ClassVar[Any] = _NoSettings
    Saved: ClassVar[Any] = None

    def __init__(self, settings: Any, onboard: Onboard) -> None:
        self.settings, self.onboard = settings, onboard
        self.__saved = Record(self.Saved, type(self), "what it saves") if is_record(self.Saved) else None
        self.start()

    def start(self) -> None:
        """Set up the part's state. This runs at every boot."""

    def signals(self) -> Mapping[str, float]:
        """Internal values worth recording, by name."""
        return {}

    def save(self, saved: tuple[Any, ...]) -> None:
        """Keep a copy of this instance of `Saved` through any reboot, in place of the last. It may have 64 KiB."""
        self.onboard.memory.write(packer()(self.__saved_record().write(saved)))

    def restore(self) -> Any:
        """What was last saved in this run, as an instance of `Saved`, or None if nothing was."""
        record, data = self.__saved_record(), self.onboard.memory.read()
        return None if data is None else record.read_all(unpack(data))

    def __saved_record(self) -> Record:
        if self.__saved is None:
            raise WrongOutput("to save or restore, the class needs a NamedTuple called Saved")
        return self.__saved


class Law(Part):
    """A control law. `Message` is a NamedTuple with typed fields: what it sends, and needs from neighbours."""

    Message: ClassVar[Any] = None
    reads: ClassVar[tuple[str, ...]] = ()
    needs_attitude: ClassVar[bool] = False
    needs_slot_elements: ClassVar[bool] = False  # then the scenario must have a chief, and give the others such slots

    def step(self, now: Inputs) -> Command:
        """The command for one period. The thrusters hold it until the next."""
        raise NotImplementedError(f"{type(self).__name__} needs a step method")

    @classmethod
    def envelope(cls, settings: Any, time_s: Any, own: Any, neighbours: Sequence[Any]) -> Mapping[str, Any]:
        """For a law that promises to stay inside bounds: each error over its bound, by name, so 1 is the edge.

        This judges the truth, on the ground. `time_s` is a numpy array; `own` and each of `neighbours` is a pair of
        arrays with a row for each time: the position error and the velocity error. A pair also has the attributes
        `name`, which is its follower's, and `settings`, which are those of that follower's law.
        """
        return {}


class Safety(Part):
    """A filter between the law and the thrusters. `Message` is what it exchanges with its neighbours' filters.

    Its `onboard.weights` has only the in-neighbours whose filters send every field of that, and its
    `onboard.out_neighbours` only those whose filters need no other field.

    Attributes:
        infeasible: Set it in `step`, to say whether no command could meet the filter's conditions.
    """

    Message: ClassVar[Any] = None
    reads: ClassVar[tuple[str, ...]] = ()
    infeasible: bool = False

    def step(self, now: SafetyInputs) -> Command:
        """What the thrusters get, and the filter's own messages. To change nothing, return `now.command`."""
        raise NotImplementedError(f"{type(self).__name__} needs a step method")


class Observer(Part):
    """A disturbance observer. Its two methods are called in turn, `estimate` first."""

    def estimate(self, state: State) -> Vec3:
        """The disturbing acceleration in LVLH, in m/s^2, given this measurement."""
        raise NotImplementedError(f"{type(self).__name__} needs an estimate method")

    def advance(self, state: State, force_n: Vec3, dt_s: float) -> None:
        """Move on by dt_s from the state last given to `estimate`, under this LVLH force (within the limits)."""


class Navigation(Part):
    """A navigation filter."""

    def step(self, time_s: float, measured: State, force_n: Vec3) -> State:
        """The state at time_s. `measured` is the newest fix, perhaps seen before; force_n acted since the last step."""
        raise NotImplementedError(f"{type(self).__name__} needs a step method")


class Guidance(Part):
    """A source of references other than the slot."""

    def step(self, time_s: float, state: State) -> Reference:
        """Where the follower should be at time_s, given its newest state."""
        raise NotImplementedError(f"{type(self).__name__} needs a step method")


class Task(Part):
    """Any other onboard job. It writes the port that has its name; `Output` is a NamedTuple with typed fields."""

    Output: ClassVar[Any] = None
    reads: ClassVar[tuple[str, ...]] = ()

    def step(self, time_s: float, ports: Mapping[str, Any]) -> tuple[Any, ...]:
        """An instance of `Output`, from the newest values of the ports named in `reads`."""
        raise NotImplementedError(f"{type(self).__name__} needs a step method")
