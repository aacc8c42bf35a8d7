"""What a node is told at the start. `Software` goes to the flight code, and the rest to the link layer alone."""

from dataclasses import dataclass, field
from typing import Annotated, Any

from ..bus.links.settings import Impairments
from ..bus.links.shared_bus import SharedBusSetup
from ..core.inertia import Inertia
from ..core.orbits import Orbit
from ..core.settings import Bounds, Formula3, Formula6, Ticks
from ..core.time_scales import DEFAULT_EPOCH, Epoch
from .records.field_types import FieldType
from .scheduling.settings import ProcessorShare, TaskTiming


@dataclass(frozen=True, kw_only=True)
class Clock:
    """A follower's own clock, which reads offset_s + t (1 + drift_ppm / 1e6)."""

    offset_s: Annotated[float, Bounds(ge=-1e5, le=1e5), Ticks("none")] = 0.0
    drift_ppm: Annotated[float, Bounds(ge=-1e5, le=1e5)] = 0.0


@dataclass(frozen=True, kw_only=True)
class Carried:
    """A file, folder, module or package of the user's, which travels with a run."""

    name: str  # on disk
    origin: str  # where it was read from
    files: dict[str, bytes]  # by their paths, which start with `name`
    digest: str  # of those paths and contents

    @property
    def key(self) -> str:
        return f"{self.digest} {self.origin}"


@dataclass(frozen=True, kw_only=True)
class PartSetup:
    name: str
    settings: dict[str, Any]
    module: str | None = None  # that holds the class, where the name is a file's or a module's
    modules: dict[str, str] = field(default_factory=dict)  # the key of each carried one, by the name that imports it
    paths: tuple[tuple[tuple[Any, ...], str], ...] = ()  # each setting that is a path, and the key of what it names


@dataclass(frozen=True, kw_only=True)
class TaskSetup(TaskTiming):
    part: PartSetup | None
    writes: tuple[str, ...]  # its ports


@dataclass(frozen=True, kw_only=True)
class Peer:
    """An in-neighbour."""

    weight: float
    fields: tuple[str, ...]  # of its Message
    types: tuple[FieldType, ...]


@dataclass(frozen=True, kw_only=True)
class Channel:
    """The messages of the law, or of the safety filter. Both go by the same radio and links."""

    peers: dict[str, Peer]
    outlets: dict[str, int | None]  # for each out-neighbour, its outgoing link; None where the radio is elsewhere
    types: tuple[FieldType, ...]  # of our own Message


@dataclass(frozen=True, kw_only=True)
class CommandSetup:
    """A program that its node starts: in the scenario's folder if its files are still there, or else among copies."""

    words: tuple[str, ...]
    folder: str | None  # None where the scenario is itself a copy
    originals: dict[str, str]  # the hash of each file, by its whole path
    copies: Carried
    words_among_copies: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class ProgramSetup:
    """The user's own program, which takes the law's place."""

    address: str  # at which its node listens
    command: CommandSetup | None = None  # None where the user or Docker starts it
    in_a_container: bool = False


@dataclass(frozen=True, kw_only=True)
class Software:
    follower: str
    i: int
    tick_s: float
    clock: Clock
    mass_kg: float
    inertia_kg_m2: Inertia | None
    max_force_n: float | None
    max_torque_n_m: float | None
    orbit: Orbit
    j2: bool
    slot_m: Formula3
    tasks: tuple[TaskSetup, ...]  # those of this computer, in the order they run
    share: ProcessorShare
    seed: str  # of the execution times; as text, since the wire's integers end at 64 bits
    own_tasks: dict[str, PartSetup]  # the user's other tasks, on any of the follower's computers
    channels: dict[str, Channel]  # under "law", and under "safety" if the follower has a filter
    hears: tuple[str | None, ...]  # for each incoming link, the neighbour; None for the onboard bus
    routes: dict[str, tuple[int, ...]]  # the outgoing links that carry each port
    stale_after: int | None  # ticks
    coast_when_stale: bool
    program: ProgramSetup | None = None
    epoch: Epoch = DEFAULT_EPOCH
    leap_days: tuple[int, ...] = ()  # so that a follower can tell UTC without loading pyerfa
    sensor_ports: tuple[str, ...] = ()  # those that the follower's tasks read
    roster: tuple[str, ...] = ()  # every follower's name
    chief: str | None = None
    slot_elements_m: Formula6 | None = None  # then slot_m is not used
    min_impulse_n_s: float = 0.0
    carried: dict[str, Carried] = field(default_factory=dict)  # what the follower's parts need, by key
    port_types: dict[str, tuple[FieldType, ...]] = field(default_factory=dict)  # of the user's tasks


@dataclass(frozen=True, kw_only=True)
class NodeSetup:
    name: str
    seed: str
    ticks: int
    software: Software
    outlets: dict[str, Impairments]  # by the link's name
    inlets: tuple[str, ...]
    can_crash: bool  # then the flight software gets a process of its own, which can die without the link layer
    shared_bus: SharedBusSetup | None = None
