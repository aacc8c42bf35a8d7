"""Formation keeping by relative orbital elements: a deputy coasts, and now and then fires a pair of small burns.

The method is D'Amico and Montenbruck's (Journal of Guidance, Control, and Dynamics, 2006). The e and i vectors are
complex numbers here, so that a burn at the argument of latitude u moves them along exp(1j u).
"""

from bisect import bisect_left
from cmath import phase, rect
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, copysign, cos, inf, pi, remainder, sin, sqrt, tau
from typing import Annotated, NamedTuple

from formflight.nodes import (
    EARTH_RADIUS_M,
    J2,
    MU,
    ZERO,
    Bounds,
    Burn,
    Command,
    Inputs,
    Law,
    MeanElements,
    Positive,
    RelativeElements,
    Vec3,
    mean_elements_from_state,
    relative_elements_from_means,
)

LONGEST_BURN_ORBITS = 0.05
FIX_GAP_ORBITS = 0.025  # the longest between two of our own fixes that is interpolated over
STEP_SHARE = 0.15  # of the formation's size
LEAST_SIZE_M = 20.0
BURN_SIGMA = 0.05  # the filter's guess at a burn's error, as a share of it


class Motion(NamedTuple):
    """Relative elements in metres. `along` is dlambda, da, and the rate at which drag changes da."""

    along: Vec3
    e: complex
    i: complex


class Firing(NamedTuple):
    start_s: float
    duration_s: float
    along_m_s: float
    normal_m_s: float


class Model:
    """The secular motion of the elements on a near-circular orbit, about one of our own fixes."""

    def __init__(self, time_s: float, own: MeanElements, j2: bool) -> None:
        a, i = own.semi_major_axis_m, own.inclination_rad
        gamma = J2 / 2 * (EARTH_RADIUS_M / a) ** 2 if j2 else 0.0
        self.time_s, self.own, self.n = time_s, own, sqrt(MU / a**3)
        self.latitude_rate = self.n * (1 + 3 * gamma * (4 * cos(i) ** 2 - 1))
        self.orbit_s = tau / self.latitude_rate
        self.turn_rate = 1.5 * gamma * (5 * cos(i) ** 2 - 1) * self.n
        self.diy_rate, self.dlambda_rate = 3 * gamma * sin(i) ** 2 * self.n, -10.5 * gamma * sin(2 * i) * self.n

    def latitude(self, time_s: float) -> float:
        return self.own.latitude_rad + self.latitude_rate * (time_s - self.time_s)

    def next_at(self, latitude: float, after_s: float) -> tuple[float, float]:
        """When we next pass this latitude or its opposite, and 1 or -1 for which."""
        time_s = after_s + (latitude - self.latitude(after_s)) % pi / self.latitude_rate
        return time_s, copysign(1.0, cos(self.latitude(time_s) - latitude))

    def drifted(self, along: Sequence[float], dt: float) -> Vec3:
        dlambda, da, decay = along
        return Vec3(dlambda - 1.5 * self.n * dt * (da + decay * dt / 2), da + decay * dt, decay)

    def coasted(self, x: Motion, dt: float) -> Motion:
        along = self.drifted(x.along, dt) + (self.dlambda_rate * x.i.real * dt, 0.0, 0.0)  # noqa: RUF005
        return Motion(along, x.e * rect(1.0, self.turn_rate * dt), x.i + 1j * self.diy_rate * x.i.real * dt)

    def flown(self, x: Motion, from_s: float, to_s: float, firings: Sequence[Firing]) -> Motion:
        """With those parts of the burns that fall between the two times."""
        x = self.coasted(x, to_s - from_s)
        for start_s, duration_s, along_m_s, normal_m_s in firings:
            begin_s, end_s = max(from_s, start_s), min(to_s, start_s + duration_s)
            if begin_s < end_s:
                middle_s, scale = (begin_s + end_s) / 2, (end_s - begin_s) / duration_s / self.n
                u, da = rect(1.0, self.latitude(middle_s)), 2 * along_m_s * scale
                added = self.coasted(Motion(Vec3(0.0, da, 0.0), da * u, normal_m_s * scale * u), to_s - middle_s)
                x = Motion(x.along + added.along, x.e + added.e, x.i + added.i)
        return x


class Filter:
    """A Kalman filter for dlambda, da and drag, and one for each vector. It learns the noise from the measurements."""

    def __init__(self, time_s: float, measured: Motion) -> None:
        self.first_s = self.time_s = time_s
        self.x, self.e_variance, self.i_variance = measured, 1e4, 1e4
        self.covariance = [Vec3(1e4, 0.0, 0.0), Vec3(0.0, 1e4, 0.0), Vec3(0.0, 0.0, 1e-6)]
        self._white_m2 = self._scatter_m2 = 100.0  # of da: from one sample to the next, and about the estimate
        self._count, self._residual_m = 1.0, 0.0

    def update(self, time_s: float, z: Motion, extra_m2: float, model: Model, firings: Sequence[Firing]) -> None:
        dt = time_s - self.time_s
        self._predict(time_s, model, firings)
        along, e, i = self.x
        self._count = min(self._count + 1, max(200, 2 * model.orbit_s / min(dt, 60.0)))
        self._white_m2 += ((z.along.y - along.y - self._residual_m) ** 2 / 2 - self._white_m2) / self._count
        # A receiver's wander, and the forces beyond J2, last for minutes, so more samples do not average them away.
        ripple_m2 = 0.01 + (3e-4 * (abs(along.x) + abs(e) + abs(i))) ** 2 + extra_m2
        ripple_m2 += max(0.0, self._scatter_m2 - 1.2 * self._white_m2)
        noise_m2 = self._white_m2 + ripple_m2 * max(1.0, 600 / dt)

        def widened(variance: float, surprise: complex) -> float:
            """Far outside the noise, something has happened that we did not command, such as a burn of the chief's."""
            return abs(surprise) ** 2 if abs(surprise) ** 2 > 25 * (variance + self._white_m2 + ripple_m2) else 0.0

        p = self.covariance
        for k, axis in enumerate((Vec3(1.0, 0.0, 0.0), Vec3(0.0, 1.0, 0.0))):
            surprise = z.along[k] - along[k]
            p[k] += axis * widened(p[k][k], surprise)
            column, total = p[k], p[k][k] + noise_m2
            along = along.plus(surprise / total, column)
            p = [row.plus(-share / total, column) for row, share in zip(p, column, strict=True)]
        self.e_variance += widened(self.e_variance, z.e - e)
        self.i_variance += widened(self.i_variance, z.i - i)
        e_gain, i_gain = (variance / (variance + noise_m2) for variance in (self.e_variance, self.i_variance))
        self.x, self.covariance = Motion(along, e + e_gain * (z.e - e), i + i_gain * (z.i - i)), p
        self.e_variance, self.i_variance, self._residual_m = e_gain * noise_m2, i_gain * noise_m2, z.along.y - along.y
        self._scatter_m2 += (self._residual_m**2 - self._scatter_m2) / self._count

    def cautious(self) -> Motion:
        """The estimate, with little of its drag until that stands out from its own error."""
        dlambda, da, decay = self.x.along
        return self.x._replace(along=Vec3(dlambda, da, decay**3 / (decay**2 + 4 * self.covariance[2].z)))

    def _predict(self, time_s: float, model: Model, firings: Sequence[Firing]) -> None:
        parts = ceil(10 * (time_s - self.time_s) / model.orbit_s)
        dt, decay_m = (time_s - self.time_s) / parts, abs(self.x.along.z) * model.orbit_s
        # In an orbit, da and the vectors wander by a share of what drag does in that time, and so does drag itself.
        share = dt / model.orbit_s
        wander_m2, drag_m2 = (0.03 + 0.2 * decay_m) ** 2 * share, (0.003 + 0.1 * decay_m) ** 2 * share
        for _ in range(parts):
            p, burn_m2 = self.covariance, 0.0
            for start_s, _, along_m_s, normal_m_s in firings:
                if self.time_s <= start_s < self.time_s + dt:
                    burn_m2 += (BURN_SIGMA * (2 * abs(along_m_s) + abs(normal_m_s)) / model.n) ** 2
            p = [model.drifted(column, dt) for column in zip(*(model.drifted(row, dt) for row in p), strict=True)]
            added = (0.01 * share, 0.0, 0.0), (0.0, wander_m2 + burn_m2, 0.0), (0.0, 0.0, drag_m2 / model.orbit_s**2)
            self.covariance = [row + more for row, more in zip(p, added, strict=True)]
            self.e_variance += 0.1 * share + wander_m2 + burn_m2
            self.i_variance += 0.01 * share + burn_m2
            self.x, self.time_s = model.flown(self.x, self.time_s, self.time_s + dt, firings), self.time_s + dt
        self.time_s = time_s


class RelativeElementsLaw(Law):
    """Keeps `slot_elements_m` from the follower's own GNSS fixes and those that come over the link."""

    @dataclass(frozen=True, kw_only=True)
    class Settings:
        cycle_orbits: Annotated[int, Bounds(ge=1, le=1000)] = 4
        window_m: Positive = 5.0
        silence_orbits: Annotated[float, Bounds(gt=0, le=100)] = 3.0
        max_step_m: Positive | None = None

    class Message(NamedTuple):
        fix_time_s: float
        inertial_position_m: Vec3
        inertial_velocity_m_s: Vec3
        da_dlambda_dex_m: Vec3  # the sender's own elements at that time
        dey_dix_diy_m: Vec3
        variance_m2: float  # of its dlambda
        hops: float  # from the chief, or -1 if it does not know its elements
        news_time_s: float  # of the newest fix of the chief's that they rest on

    settings: Settings
    reads = ("gnss",)
    needs_slot_elements = True

    def start(self) -> None:
        self.fixes: deque[tuple[float, MeanElements]] = deque()  # our own, for as long as a message may be late
        self.firings: list[Firing] = []  # commanded, and not yet behind the filter
        self.filter: Filter | None = None
        self.news_time_s, self.hops, self.boot_s = -inf, -1.0, inf
        self.plan_time_s = self.busy_until_s = -inf
        self.planned_for: tuple[float, Motion, Motion] | None = None  # the time of a plan, the slot then, and its rate
        self.expected: tuple[float, Motion, list[Firing]] | None = None  # where we were then, and the burns to come
        self.shown: dict[str, float] = {}

    def step(self, now: Inputs) -> Command:
        fix = now.ports["gnss"]
        state = fix.values["position_m"], fix.values["velocity_m_s"]
        if self.onboard.name == self.onboard.chief:
            return Command(message=self.Message(fix.time_s, *state, ZERO, ZERO, 0.0, 0.0, fix.time_s))
        if not self.fixes or fix.time_s > self.fixes[-1][0]:
            self.fixes.append((fix.time_s, mean_elements_from_state(state, self.onboard.ephemeris.j2)))
            self.model = Model(*self.fixes[-1], self.onboard.ephemeris.j2)
        model = self.model
        while self.fixes[0][0] < fix.time_s - self.settings.silence_orbits * model.orbit_s:
            self.fixes.popleft()
        self.listen([each.message for each in now.neighbours])
        self.boot_s = min(self.boot_s, now.time_s)
        self.shown = {"news_age_s": now.time_s - (self.news_time_s if self.filter else self.boot_s)}
        if not self.filter or fix.time_s - self.filter.first_s < model.orbit_s / 2:
            return Command(message=self.Message(fix.time_s, *state, ZERO, ZERO, 0.0, -1.0, 0.0))

        x = model.flown(self.filter.x, self.filter.time_s, fix.time_s, self.firings)
        elements = elements_of(x)
        self.shown |= elements._asdict()
        variance_m2, halves = self.filter.covariance[0].x, (Vec3(*elements[:3]), Vec3(*elements[3:]))
        message = self.Message(fix.time_s, *state, *halves, variance_m2, self.hops, self.news_time_s)
        start_s = now.time_s + 2 * now.dt_s  # which leaves the computer time to finish
        if start_s < self.busy_until_s or (start_s < self.plan_time_s and self.plan_holds(now.time_s, fix.time_s, x)):
            return Command(message=message)
        burns = self.fire(self.plan(self.filter, now.time_s, start_s))
        self.expected = fix.time_s, x, self.firings[:]
        return Command(message=message, burns=burns)

    def signals(self) -> dict[str, float]:
        return self.shown

    def listen(self, heard: "Sequence[RelativeElementsLaw.Message]") -> None:
        """Measure from the sender with the newest word of the chief. Our own word, coming back, is one hop longer."""
        best = max((each for each in heard if each.hops >= 0), key=lambda m: (m.news_time_s, -m.hops), default=None)
        if not best or (best.news_time_s, -best.hops) <= (self.news_time_s, -self.hops):
            return
        if (self.filter and best.fix_time_s <= self.filter.time_s) or not (own := self.own_at(best.fix_time_s)):
            return
        other = mean_elements_from_state(best[1:3], self.onboard.ephemeris.j2)
        apart, theirs = relative_elements_from_means(other, own), (*best.da_dlambda_dex_m, *best.dey_dix_diy_m)
        measured = motion_of([a + b for a, b in zip(apart, theirs, strict=True)])
        if self.filter:
            self.filter.update(best.fix_time_s, measured, best.variance_m2, self.model, self.firings)
        else:
            self.filter = Filter(best.fix_time_s, measured)
        self.news_time_s, self.hops = best.news_time_s, best.hops + 1
        self.firings = [each for each in self.firings if each.start_s + each.duration_s > best.fix_time_s]

    def own_at(self, time_s: float) -> MeanElements | None:
        """Between the two fixes around this time, if we have them."""
        at = bisect_left(self.fixes, time_s - 1e-9, key=lambda fix: fix[0])
        if at < len(self.fixes) and self.fixes[at][0] <= time_s + 1e-9:
            return self.fixes[at][1]
        if not 0 < at < len(self.fixes):
            return None
        (early_s, early), (late_s, late) = self.fixes[at - 1], self.fixes[at]
        if late_s - early_s > FIX_GAP_ORBITS * self.model.orbit_s:
            return None
        changes = [late[0] - early[0], *(remainder(b - a, tau) for a, b in zip(early[1:], late[1:], strict=True))]
        share = (time_s - early_s) / (late_s - early_s)
        return MeanElements(*(value + share * change for value, change in zip(early, changes, strict=True)))

    def slot(self, time_s: float) -> Motion:
        assert self.onboard.slot_elements
        return motion_of(self.onboard.slot_elements(time_s))

    def plan_holds(self, now_s: float, fix_s: float, x: Motion) -> bool:
        """Whether the slot, and our own motion, are what the last plan took them to be."""
        if not (self.planned_for and self.expected):
            return True
        (planned_s, slot, rate), (then_s, then, firings) = self.planned_for, self.expected
        slot_moved_m = distance_m(carried(slot, rate, now_s - planned_s), self.slot(now_s))
        off_course_m = distance_m(self.model.flown(then, then_s, fix_s, firings), x)
        return max(slot_moved_m, off_course_m / 4) <= self.settings.window_m

    def plan(self, known: Filter, now_s: float, start_s: float) -> list[tuple[float, float, float]]:
        """The next cycle's burns: the middle of each, and its along-track and normal delta-v."""
        model, window_m = self.model, self.settings.window_m
        n, orbit_s = model.n, model.orbit_s
        largest_m = 2 * (self.onboard.max_force_n or inf) / self.onboard.mass_kg * LONGEST_BURN_ORBITS * orbit_s / n
        start_s += LONGEST_BURN_ORBITS * orbit_s / 2
        x = model.flown(known.cautious(), known.time_s, start_s, self.firings)
        if now_s - self.news_time_s > self.settings.silence_orbits * orbit_s:
            # Two equal burns stop a drift that we began, and leave the e vector as it is.
            da = x.along.y - x.along.z * (start_s - known.time_s)  # without drag, which we can only guess at
            self.planned_for, self.plan_time_s, stop_m_s = None, -inf, -n / 4 * limited(da, 2 * largest_m).real
            return [(start_s, stop_m_s, 0.0), (start_s + orbit_s / 2, stop_m_s, 0.0)] if abs(da) > window_m else []

        slot, later, latest = (self.slot(now_s + dt) for dt in (0.0, 1.0, 2.0))
        rate = min(change(slot, later), change(later, latest), key=lambda r: abs(r.along.x) + abs(r.e) + abs(r.i))
        self.planned_for = now_s, slot, rate
        step_m = self.settings.max_step_m or default_step_m(elements_of(slot))
        far = max(abs(slot.e - x.e), 2 * abs(slot.i - x.i)) > min(step_m, largest_m)
        cycle_s = orbit_s * (1 if far else self.cycle_orbits(known, x))

        # Aim the vectors at where they must be half a cycle after the burns, so that they drift through the slot.
        ahead_s = orbit_s / 2 + cycle_s / 2
        drifted, wanted = model.coasted(x, ahead_s), carried(slot, rate, start_s + ahead_s - now_s)
        d_e = limited((wanted.e - drifted.e) * rect(1.0, -model.turn_rate * cycle_s / 2), min(step_m, largest_m))
        d_i = limited(wanted.i - drifted.i, min(step_m, largest_m / 2))
        first_s, side = model.next_at(phase(d_e), start_s)
        lead_m = model.coasted(x, orbit_s / 2).along.x - carried(slot, rate, orbit_s / 2).along.x
        if 0 < -side * lead_m < 0.75 * pi * abs(d_e) + 2 * window_m and not far:
            first_s, side = first_s + orbit_s / 2, -side  # in that order, the pair moves dlambda towards the slot

        # The pair acts as a step of da at its middle, with a jump of dlambda by -0.75 pi times its change of e.
        # Choose da so that dlambda is ready for the next pair's jump, and for drag's parabola, to average out.
        middle_s = first_s + orbit_s / 4
        steady_e = abs(1j * model.turn_rate * slot.e - rate.e) * cycle_s
        goal_m = carried(slot, rate, middle_s + cycle_s - now_s).along.x + 0.375 * pi * side * steady_e
        goal_m -= 1.5 * n * x.along.z * cycle_s**2 / 12
        coasting_m = model.coasted(x, middle_s + cycle_s - start_s).along.x - 0.75 * pi * side * abs(d_e)
        da = model.coasted(x, middle_s - start_s).along.y
        d_a = limited(da + (coasting_m - goal_m) / (1.5 * n * cycle_s), step_m).real - da
        d_a = limited(d_a, 2 * largest_m - abs(d_e)).real
        self.plan_time_s = first_s + cycle_s - orbit_s / 4

        burns = [(first_s + k * orbit_s / 2, n / 4 * (d_a + (1 - 2 * k) * side * abs(d_e)), 0.0) for k in (0, 1)]
        if abs(d_i) > window_m / 2 + 2 * sqrt(known.i_variance):
            normal_s, side = model.next_at(phase(d_i), start_s)
            for k, (time_s, along_m_s, _) in enumerate(burns):
                if abs(normal_s - time_s) < (self.lasts_s(along_m_s) + self.lasts_s(n * abs(d_i))) / 2:
                    burns[k] = time_s, along_m_s, side * n * abs(d_i)  # they would overlap, so they are made one
                    return burns
            burns.append((normal_s, 0.0, side * n * abs(d_i)))
        return burns

    def cycle_orbits(self, known: Filter, x: Motion) -> int:
        """As many as keep the e vector's turn, and the parabola that drag gives dlambda, within the window."""
        model, window_m = self.model, self.settings.window_m
        bend = 0.75 * model.n * (abs(x.along.z) / 4 + sqrt(known.covariance[2].z))
        longest_s = min(sqrt(2 * window_m / bend), window_m / (abs(model.turn_rate * x.e) or 1e-12))
        return max(1, min(self.settings.cycle_orbits, int(longest_s / model.orbit_s)))

    def lasts_s(self, delta_v_m_s: float) -> float:
        return max(1e-3, abs(delta_v_m_s) * self.onboard.mass_kg / (self.onboard.max_force_n or inf))

    def fire(self, planned: Sequence[tuple[float, float, float]]) -> list[Burn]:
        """The whole cycle is commanded at once, so that a silence cannot leave half of a pair."""
        burns = []
        for middle_s, along_m_s, normal_m_s in planned:
            size_m_s = max(abs(along_m_s), abs(normal_m_s))
            if size_m_s * self.onboard.mass_kg > 1.05 * self.onboard.min_impulse_n_s:
                duration_s = self.lasts_s(size_m_s)
                self.firings.append(Firing(middle_s - duration_s / 2, duration_s, along_m_s, normal_m_s))
                ahead = self.shown["dlambda_m"] / self.model.own.semi_major_axis_m  # our track bends from the chief's
                delta_v = Vec3(-along_m_s * sin(ahead), along_m_s * cos(ahead), normal_m_s)
                burns.append(Burn(delta_v, middle_s - duration_s / 2))
                self.busy_until_s = max(self.busy_until_s, middle_s + self.model.orbit_s / 8)
        return burns


def default_step_m(slot: RelativeElements) -> float:
    """Of da or a vector, in one cycle: a share of what keeps the pair apart, across the track or else along it."""
    across_m = slot._replace(da_m=0.0).least_radial_normal_m()
    return STEP_SHARE * (across_m if across_m > LEAST_SIZE_M else max(abs(slot.dlambda_m) / 10, 2 * LEAST_SIZE_M))


def motion_of(elements: Sequence[float]) -> Motion:
    da, dlambda, dex, dey, dix, diy = elements
    return Motion(Vec3(dlambda, da, 0.0), complex(dex, dey), complex(dix, diy))


def elements_of(x: Motion) -> RelativeElements:
    return RelativeElements(x.along.y, x.along.x, x.e.real, x.e.imag, x.i.real, x.i.imag)


def change(early: Motion, late: Motion) -> Motion:
    return Motion(late.along - early.along, late.e - early.e, late.i - early.i)


def carried(x: Motion, rate: Motion, dt: float) -> Motion:
    return Motion(x.along.plus(dt, rate.along), x.e + rate.e * dt, x.i + rate.i * dt)


def distance_m(a: Motion, b: Motion) -> float:
    return max(abs(a.along.x - b.along.x), abs(a.e - b.e), abs(a.i - b.i))


def limited(value: complex, size: float) -> complex:
    return value if abs(value) <= size else value * (size / abs(value))
