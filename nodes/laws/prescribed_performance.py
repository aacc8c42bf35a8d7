"""Zhao, Jin and Wei, IEEE Access, 2021. Numbers in brackets are the paper's equations."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from math import exp, log, log1p
from typing import Annotated, Any, Literal, NamedTuple

from formflight.nodes import Bounds, Command, Inputs, Law, NonNegative, Positive, SettingError, Ticks, Vec3

Share = Annotated[float, Bounds(ge=1e-6, le=1)]
Power = Annotated[float, Bounds(gt=0, le=1)]
Floor = Annotated[float, Bounds(ge=1e-9)]
# One value for all three axes, or one for each.
Shares = Share | tuple[Share, Share, Share]
Powers = Power | tuple[Power, Power, Power]
Floors = Floor | tuple[Floor, Floor, Floor]
Positives = Positive | tuple[Positive, Positive, Positive]

_FUNCTIONS = {"A": (0.05, 1.0), "B": (0.3, 0.6), "C": (0.05, 0.8)}  # c and alpha


def by_axis(value: float | Sequence[float]) -> Vec3:
    return Vec3(*value) if isinstance(value, Sequence) else Vec3(value, value, value)


class Bound(NamedTuple):
    """The envelope of one error on one axis: -delta_lower rho < x < delta_upper rho, as in (8) and (10)."""

    c: float
    alpha: float
    rho0_m_s: float
    rho_inf_m_s: float
    delta_lower: float
    delta_upper: float

    def rho(self, time_s: float) -> float:
        """The solution of rho' = -c (rho - rho_inf)^alpha."""
        span, power = self.rho0_m_s - self.rho_inf_m_s, 1 - self.alpha
        fall = self.c * max(time_s, 0.0) / span**power
        if power * fall >= 1:
            return self.rho_inf_m_s
        return self.rho_inf_m_s + span * exp(log1p(-power * fall) / power if power else -fall)


@dataclass(frozen=True, kw_only=True)
class EdgeEnvelope:
    """What differs on an edge. Its error is this follower's s less the neighbour's."""

    function: Literal["A", "B", "C"] | None = None
    c: Positives | None = None
    alpha: Powers | None = None
    rho0_m_s: Positives | None = None
    rho_inf_m_s: Floors | None = None
    delta_lower: Shares | None = None
    delta_upper: Shares | None = None


def _bounds(*layers: Any) -> tuple[Bound, ...]:
    """By axis. A later layer overrides an earlier one, and its `function` stands for both c and alpha."""
    keys: dict[str, Any] = {}
    for layer in filter(None, layers):
        if layer.function:
            keys["c"], keys["alpha"] = _FUNCTIONS[layer.function]
        keys |= {key: value for key in Bound._fields if (value := getattr(layer, key)) is not None}
    return tuple(map(Bound, *(by_axis(keys[key]) for key in Bound._fields)))


def _check_shrinks(bounds: Sequence[Bound], given: Any, *place: str) -> None:
    for axis, bound in zip("xyz", bounds, strict=True):
        if bound.rho0_m_s <= bound.rho_inf_m_s:
            where = f" on the {axis} axis" if len(set(bounds)) > 1 else ""
            if given.rho0_m_s is None:
                raise SettingError(f"must be below rho0_m_s, which is {bound.rho0_m_s:g}{where}", *place, "rho_inf_m_s")
            raise SettingError(f"must be above rho_inf_m_s, which is {bound.rho_inf_m_s:g}{where}", *place, "rho0_m_s")


class PrescribedPerformance(Law):
    """Adaptive tracking that keeps own and neighbours' errors inside a shrinking envelope (Zhao 2021)."""

    @dataclass(frozen=True, kw_only=True)
    class Settings:
        function: Literal["A", "B", "C"] = "A"
        c: Positives | None = None  # these two replace the function's
        alpha: Powers | None = None
        rho0_m_s: Positives = 200.0
        rho_inf_m_s: Floors = 0.05
        delta_lower: Shares = 1.0
        delta_upper: Shares = 1.0
        every_edge: EdgeEnvelope | None = None
        edges: dict[str, EdgeEnvelope] | None = field(default=None, hash=False, metadata={"keys": "neighbours"})
        gamma_per_s: Positives = 0.6
        k1_n_m_s: Positive = 5.0
        k2_n_m_s: Positive = 3.0
        epsilon_m_s: Annotated[float, Bounds(ge=1e-9)] = 0.005
        kappa_m_kg_s2_m2: Positive = 1 / 30
        kappa_d_kg_s2: Positive = 1e-5
        initial_bound_n: NonNegative = 0.002
        dead_zone_m_s: NonNegative = 0.0
        clamp: Annotated[float, Bounds(gt=0, le=0.999999)] = 0.999
        silence_s: Annotated[NonNegative, Ticks("down")] | None = 0.5

        def __post_init__(self) -> None:
            _check_shrinks(self.own_bounds(), self)
            if self.every_edge:
                _check_shrinks(self.edge_bounds(), self.every_edge, "every_edge")
            for name, edge in (self.edges or {}).items():
                _check_shrinks(self.edge_bounds(name), edge, "edges", name)

        def own_bounds(self) -> tuple[Bound, ...]:
            return _bounds(self)

        def edge_bounds(self, neighbour: str = "") -> tuple[Bound, ...]:
            return _bounds(self, self.every_edge, (self.edges or {}).get(neighbour))

        def rho(self, time_s: float, axis: int = 0) -> float:
            """That of the follower's own error."""
            return self.own_bounds()[axis].rho(time_s)

    class Message(NamedTuple):
        sliding_m_s: Vec3

    settings: Settings

    def start(self) -> None:
        self._mass_kg, self._bound_n = self.onboard.mass_kg, self.settings.initial_bound_n
        self._clamps = {"own_clamps": 0, "edge_clamps": 0}
        self._gamma = by_axis(self.settings.gamma_per_s)
        self._own, self._any_edge = self.settings.own_bounds(), self.settings.edge_bounds()
        self._edges = {name: self.settings.edge_bounds(name) for name in self.settings.edges or ()}
        self._distinct = set(self._own).union(self._any_edge, *self._edges.values())

    def step(self, now: Inputs) -> Command:
        gains, state, slot = self.settings, now.state, now.reference
        v = state.velocity_m_s - slot.velocity_m_s
        s = v + (state.position_m - slot.position_m).times(self._gamma)  # (6)
        natural = self.onboard.ephemeris.natural_acceleration(now.time_s, state.position_m, state.velocity_m_s)
        phi = natural + now.disturbance_m_s2 - slot.acceleration_m_s2 + v.times(self._gamma)
        rhos = {each: each.rho(now.time_s) for each in self._distinct}
        bound, eps = self._bound_n, gains.epsilon_m_s

        robust = [bound * x / abs(x) if abs(x) >= eps else x * (bound / eps) ** 2 for x in s]  # (12)
        force = self._barrier(s, self._own, rhos, "own_clamps") * -gains.k1_n_m_s - phi * self._mass_kg - robust
        for j in now.neighbours:
            if gains.silence_s is None or j.silence_s <= gains.silence_s:
                error, bounds = s - j.message.sliding_m_s, self._edges.get(j.name, self._any_edge)
                force -= self._barrier(error, bounds, rhos, "edge_clamps") * (gains.k2_n_m_s * j.weight)

        if s.norm() > gains.dead_zone_m_s:  # (37)
            self._mass_kg += now.dt_s * gains.kappa_m_kg_s2_m2 * s.dot(phi)
            self._bound_n += now.dt_s * gains.kappa_d_kg_s2 * s.norm1()
        return Command(force, self.Message(s))

    def _barrier(self, error: Vec3, bounds: Sequence[Bound], rhos: dict[Bound, float], counter: str) -> Vec3:
        """The product eta z of (13), on each axis. It has no value outside the envelope, so the error is clamped."""
        clamp, values = self.settings.clamp, []
        for x, bound in zip(error, bounds, strict=True):
            lower, upper, rho = bound.delta_lower, bound.delta_upper, rhos[bound]
            scale, o = lower * upper / ((lower + upper) * rho), x / rho
            if not -clamp * lower <= o <= clamp * upper:
                o = clamp * (upper if o > 0 else -lower)
                self._clamps[counter] += 1
            values.append(scale / ((lower + o) * (upper - o)) * log(upper * (lower + o) / (lower * (upper - o))))
        return Vec3(*values)

    def signals(self) -> dict[str, float]:
        return {"mass_kg": self._mass_kg, "bound_n": self._bound_n, **self._clamps}

    @classmethod
    def envelope(cls, settings: Settings, time_s: Any, own: Any, neighbours: Sequence[Any]) -> dict[str, Any]:
        import numpy as np  # only the ground calls this

        @cache
        def rho(bound: Bound) -> Any:
            return np.array([bound.rho(t) for t in time_s.tolist()])

        def ratio(error: Any, bounds: Sequence[Bound]) -> Any:
            axes = zip(error.T, bounds, strict=True)
            return np.max([np.maximum(x / b.delta_upper, -x / b.delta_lower) / rho(b) for x, b in axes], axis=0)

        def sliding(errors: Any) -> Any:
            """With the follower's own gamma, if it flies this law."""
            (position, velocity), theirs = errors, getattr(errors, "settings", None)
            gains = theirs if isinstance(theirs, cls.Settings) else settings
            return velocity + np.array(gains.gamma_per_s) * position

        s, edges = sliding(own), [np.zeros(len(time_s))]
        for other in neighbours:
            bounds = settings.edge_bounds(other.name) if settings.edges else settings.edge_bounds()
            edges.append(ratio(s - sliding(other), bounds))
        return {"own": ratio(s, settings.own_bounds()), "edge": np.max(edges, axis=0)}
