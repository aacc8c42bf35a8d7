"""The keys of a scenario, composed from each package's own settings."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from ..bus.links.ends import HEADER_BYTES
from ..bus.links.settings import Impairments
from ..core.inertia import Inertia, inertia_matrix
from ..core.settings import Bounds, Count, Formula3, Formula6, Positive, SettingError, Ticks, Windows, check_windows
from ..core.time_scales import parse_epoch
from ..core.version import FORMAT
from ..nodes.catalogue import GROUPS
from ..nodes.parts import Part
from ..nodes.scheduling.settings import ExecutionTime, Scheduling
from ..nodes.setup import Clock
from ..plant.events import Event
from ..plant.settings import Craft, PlantSettings
from ..topologies.formations import Formation
from ..topologies.settings import Duty, Topology
from .building.metrics import MetricChoice, check_metric_names
from .building.parts import (
    Choice,
    GuidanceChoice,
    LawChoice,
    NavigationChoice,
    ObserverChoice,
    SafetyChoice,
    TaskChoice,
)
from .building.programs import External
from .orbits.settings import OrbitSettings
from .requirements import Require

Span = Annotated[float, Bounds(ge=1e-6, le=1e9)]
Moment = Annotated[float, Bounds(ge=0, le=1e9)]
Speed = Annotated[float, Bounds(ge=1e-6, le=1e6)]
Instant = Annotated[Moment, Ticks("none")]


@dataclass(frozen=True, kw_only=True)
class BusLink(Impairments):
    outages_s: Windows = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        check_windows(self.outages_s, "outages_s")


@dataclass(frozen=True, kw_only=True)
class SharedBus:
    """One medium for all partitions. Frames go by their ports' priorities, the higher first, and each goes whole."""

    priorities: dict[str, int] = field(default_factory=dict)
    frame_bytes: Annotated[Count, Bounds(le=1e9)] | None = None
    frame_overhead_bits: Annotated[int, Bounds(ge=0, le=1e9)] = 8 * HEADER_BYTES


@dataclass(frozen=True, kw_only=True)
class OnboardBus(BusLink):
    shared: bool | SharedBus | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.shared and not self.rate_bit_s:
            raise SettingError("a shared bus needs rate_bit_s, which is what its partitions compete for", "shared")


@dataclass(frozen=True, kw_only=True)
class Link(BusLink):
    duty: Duty | None = None


@dataclass(frozen=True, kw_only=True)
class Network:
    topology: Topology
    every_link: Link = field(default_factory=Link)
    links: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Believed:
    """What the flight software takes for true. Whatever is left out, it knows correctly."""

    mass_kg: Positive | None = None
    inertia_kg_m2: Inertia | None = None
    j2: bool | None = None

    def __post_init__(self) -> None:
        if self.inertia_kg_m2 is not None:
            try:
                inertia_matrix(self.inertia_kg_m2)
            except ValueError as error:
                raise SettingError(str(error), "inertia_kg_m2") from None


@dataclass(frozen=True, kw_only=True)
class Timing:
    period_s: Annotated[Span, Ticks("refused", least=1)] | None = None
    phase_s: Annotated[Moment, Ticks("refused")] | None = None
    execution_s: Annotated[Moment, Ticks("up")] | ExecutionTime = 0.0
    deadline_s: Annotated[Span, Ticks("none")] | None = None
    priority: Annotated[int, Bounds(ge=-1e9, le=1e9)] | None = None


@dataclass(frozen=True, kw_only=True)
class Partition:
    """One onboard computer, or a share of one."""

    tasks: tuple[str, ...] | dict[str, Timing]
    period_s: Annotated[Span, Ticks("refused", least=1)] | None = None
    phase_s: Annotated[Moment, Ticks("refused")] = 0.0
    watchdog_cycles: Annotated[Count, Bounds(le=1e9)] | None = None
    reboot_s: Annotated[Moment, Ticks("up")] = 0.0
    stale_after_s: Annotated[Moment, Ticks("up")] | None = None
    on_stale: Literal["coast", "hold"] = "coast"
    scheduling: Scheduling = "in-order"
    speed: Speed = 1.0


@dataclass(frozen=True, kw_only=True)
class Processor:
    """Partitions share it by time windows, which repeat in every major frame, as in ARINC 653."""

    major_frame_s: Annotated[Span, Ticks("refused", least=1)]
    windows_s: dict[str, tuple[tuple[Instant, Instant], ...]]
    speed: Speed = 1.0


@dataclass(frozen=True, kw_only=True)
class Follower(Craft):
    orbit: OrbitSettings | None = None  # position_m and velocity_m_s are then worked out from it
    elements_m: Formula6 | None = None  # likewise
    slot_m: Formula3 | None = None
    slot_elements_m: Formula6 | None = None
    law: LawChoice
    observer: ObserverChoice | None = None
    navigation: NavigationChoice | None = None
    guidance: GuidanceChoice | None = None
    safety: SafetyChoice | None = None
    other_tasks: dict[str, TaskChoice] = field(default_factory=dict)
    believed: Believed = field(default_factory=Believed)
    clock: Clock = field(default_factory=Clock)
    partitions: dict[str, Partition | None] = field(default_factory=dict)
    processors: dict[str, Processor | None] = field(default_factory=dict)
    onboard_bus: OnboardBus | None = None
    external: bool | External = False

    @property
    def parts(self) -> list[tuple[str, Choice]]:
        """Each with its kind."""
        named = [(kind, part) for kind in GROUPS if (part := getattr(self, kind, None))]
        return named + [("task", part) for part in self.other_tasks.values()]

    @property
    def with_messages(self) -> dict[str, Choice]:
        """The parts that use the radio, by their tasks' names."""
        return {"law": self.law, "safety": self.safety} if self.safety else {"law": self.law}

    @property
    def thrust_task(self) -> str:
        """The task whose commands go to the thrusters."""
        return "safety" if self.safety else "law"

    @property
    def has_signals(self) -> bool:
        return bool(self.safety) or any(part.code.signals is not Part.signals for _, part in self.parts)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.onboard_bus and self.onboard_bus.send_period_s:
            message = "would starve some of the ports that share the bus: give their tasks a period_s instead"
            raise SettingError(message, "onboard_bus", "send_period_s")
        if self.inertia_kg_m2 is None and self.law.code.needs_attitude:
            raise SettingError(f"{self.law.name} controls attitude, so the follower needs inertia_kg_m2", "law")
        if self.inertia_kg_m2 is None and self.believed.inertia_kg_m2 is not None:
            raise SettingError("the follower has no true inertia_kg_m2", "believed", "inertia_kg_m2")


@dataclass(frozen=True, kw_only=True)
class Record:
    every_s: Annotated[Span, Ticks("up", least=1)] = 0.25


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A formflight scenario."""

    format: int = FORMAT
    seed: Annotated[int, Bounds(ge=0, lt=2**128)] = 0
    tick_s: Annotated[Span, Ticks("none")]
    duration_s: Annotated[Span, Ticks("up", least=1)]
    epoch: str | None = None  # Scenario fills it in
    orbit: OrbitSettings
    chief: str | None = None
    plant: PlantSettings = field(default_factory=PlantSettings)
    formation: Formation | None = None
    every_follower: dict[str, Any] = field(default_factory=dict)
    followers: dict[str, Any] = field(default_factory=dict)
    network: Network | None = None
    events: tuple[Event, ...] = ()
    metrics: dict[str, MetricChoice | None] | None = None
    require: Require = field(default_factory=Require)
    record: Record = field(default_factory=Record)

    @property
    def chosen_metrics(self) -> dict[str, Choice]:
        """Without those that were taken away with null."""
        return {name: metric for name, metric in (self.metrics or {}).items() if metric}

    def __post_init__(self) -> None:
        check_metric_names(self.metrics or ())
        if self.tick_s > self.duration_s:
            raise SettingError(f"the tick is longer than the whole run, {self.duration_s:g} s", "tick_s")
        if self.chief is not None and self.plant.model == "relative":
            raise SettingError(
                "a chief needs the inertial model: set plant.model to inertial, or leave it out", "chief"
            )
        if self.chief is not None and (air := self.plant.atmosphere) and air.leader_ballistic_coefficient_kg_m2:
            cause = (
                f"the leader is the chief {self.chief[:40]}, which has its own ballistic coefficient: leave this out"
            )
            raise SettingError(cause, "plant", "drag", "leader_ballistic_coefficient_kg_m2")
        try:
            if self.epoch is not None:
                parse_epoch(self.epoch)
        except ValueError as error:
            raise SettingError(str(error), "epoch") from None
