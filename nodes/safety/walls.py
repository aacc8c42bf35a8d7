"""Two craft divide the space between them with a plane, and neither flies faster towards it than it can brake.

docs/laws/walls.md has the argument, and the steps to which the comments refer. It is one file, so it can be copied.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from math import copysign, cos, hypot, sin
from struct import Struct
from typing import Annotated, NamedTuple

from formflight.nodes import (
    ZERO,
    Command,
    Neighbour,
    NonNegative,
    Onboard,
    Positive,
    Safety,
    SafetyInputs,
    Ticks,
    Vec3,
    nearest_within,
)

Wall = tuple[Vec3, float]  # (n, b), with n of unit length, allows n . x <= b
HOLD: Wall = (ZERO, 0.0)  # in place of a wall: stay where you are
_ROUNDING_M = 1e-10
_PAIR, _RECKONING = Struct("<q8d"), Struct("<12d")  # as they are saved
_X, _Z = Vec3(1.0, 0.0, 0.0), Vec3(0.0, 0.0, 1.0)


class Pair(NamedTuple):
    """What a craft holds about one partner. It obeys both walls."""

    turn: int
    agreed: Wall
    offered: Wall


class Walls(Safety):
    """Agreed walls, which keep craft apart under any delay, loss or reordering."""

    @dataclass(frozen=True, kw_only=True)
    class Settings:
        separation_m: Positive = 15.0
        margin_m: NonNegative = 0.75
        stop_time_s: Annotated[Positive, Ticks("none")] = 30.0
        max_speed_m_s: Positive = 2.0
        gap_m: NonNegative = 4.0
        approach_per_s: Positive = 0.1
        dodge_m: NonNegative = 25.0
        dodge_after_s: Annotated[NonNegative, Ticks("down")] = 3.0
        position_error_m: NonNegative | None = None  # these two are for `check` alone
        velocity_error_m_s: NonNegative | None = None

    class Message(NamedTuple):
        position_m: Vec3
        velocity_m_s: Vec3
        anchor_m: Vec3
        turn: int
        agreed_normal: Vec3
        agreed_m: float
        offered_normal: Vec3
        offered_m: float

    class Saved(NamedTuple):
        anchor_m: Vec3
        pairs: bytes
        reckoning: bytes

    settings: Settings

    def start(self) -> None:
        onboard, saved = self.onboard, self.restore()
        partners = [name for name in onboard.out_neighbours if name in onboard.weights]
        self._keep_m = self.settings.separation_m / 2 + self.settings.margin_m
        self._has_listeners = len(partners) < len(onboard.out_neighbours)  # which hear us, and are not partners
        self._reckoning, self._burns = _DeadReckoning(onboard, saved and saved.reckoning), _BurnsAsForces(onboard)
        self.anchor: Vec3 | None = saved.anchor_m if saved else None
        self.pairs = {name: Pair(-1 if onboard.name < name else 0, HOLD, HOLD) for name in partners}
        for name, (turn, *v) in zip(partners, _PAIR.iter_unpack(saved.pairs) if saved else (), strict=False):
            self.pairs[name] = Pair(turn, (Vec3(*v[:3]), v[3]), (Vec3(*v[4:7]), v[7]))

    def step(self, now: SafetyInputs) -> Command:
        p, v = self._reckoning.state(now)
        anchor = self.anchor or p.plus(self.settings.stop_time_s, v)
        for j in now.neighbours:  # 1
            if j.name in self.pairs and j.message.turn > self.pairs[j.name].turn:
                self.pairs[j.name] = self._turn(self.pairs[j.name], j.message, p, anchor)

        moves, asked_n = _Moves(self.settings, self.onboard, now, p, v, anchor), self._burns.added_to(now)  # 2
        wanted = moves.made_by(asked_n)
        move = ZERO if self._holding() else self._move(now, anchor, wanted, moves)  # 3 to 6

        self.anchor, self.infeasible = anchor + move, moves.clip(ZERO).norm() > _ROUNDING_M  # 7
        aim = moves.without_speeding(move) if self.infeasible else move
        force_n = asked_n if (aim - wanted).norm() <= _ROUNDING_M else moves.force_for(aim)
        self._reckoning.commanded(now.time_s, self.onboard.limit(force_n, now.state))
        pairs = self.pairs.items()
        packed = [_PAIR.pack(turn, *n, b, *m, c) for _, (turn, (n, b), (m, c)) in pairs]
        self.save(self.Saved(self.anchor, b"".join(packed), self._reckoning.saved(now.dt_s)))
        to = {name: self.Message(p, v, self.anchor, turn, *agreed, *offered) for name, (turn, agreed, offered) in pairs}
        to_listeners = self.Message(p, v, self.anchor, 0, *HOLD, *HOLD) if self._has_listeners else None
        return Command(force_n, to_listeners, now.command.torque_n_m, to=to)

    def signals(self) -> dict[str, float]:
        return {"walls_holding": float(self._holding())}

    def _holding(self) -> bool:
        return any(pair.agreed == HOLD or pair.offered == HOLD for pair in self.pairs.values())

    def _turn(self, ours: Pair, theirs: "Walls.Message", p: Vec3, anchor: Vec3) -> Pair:
        n, b = agreed = (-theirs.offered_normal, -theirs.offered_m)
        if theirs.agreed_normal != ZERO and max(n.dot(p), n.dot(anchor)) > b - self._keep_m:
            # Our first turn finds an agreed wall only if our memory was lost, and then we may not fit that either.
            agreed = (-theirs.agreed_normal, -theirs.agreed_m) if ours.turn > 0 else HOLD
        n = _direction_between(p, anchor, theirs.position_m, theirs.anchor_m)
        near, far = max(n.dot(p), n.dot(anchor)), min(n.dot(theirs.position_m), n.dot(theirs.anchor_m))
        return Pair(theirs.turn + 1, agreed, (n, max((near + far) / 2, near + self._keep_m)))

    def _move(self, now: SafetyInputs, anchor: Vec3, wanted: Vec3, moves: "_Moves") -> Vec3:
        """Steps 4 and 5 serve progress, and may be changed freely. Step 6 alone keeps the craft apart."""
        settings, move = self.settings, moves.clip(wanted)
        rate = min(1.0, settings.approach_per_s * now.dt_s)
        rooms = [(n, b - self._keep_m - n.dot(anchor)) for _, *walls in self.pairs.values() for n, b in walls]
        soft = [(n, rate * (room - settings.gap_m)) for n, room in rooms]  # 4
        for j in now.neighbours:
            if settings.dodge_m and j.silence_s > settings.dodge_after_s:
                towards = self._nearest_of_track(j, anchor) - anchor
                soft.append((_unit(towards), rate * (towards.norm() - settings.dodge_m)))

        excess, n = max([(n.dot(move) - bound, n) for n, bound in soft], default=(0.0, ZERO))  # 5
        if excess > 0 and self.onboard.name != self.onboard.chief:  # no thrust moves a chief from the origin
            side = n.cross(_Z) if hypot(n.x, n.y) > 0.1 else n.cross(_X)
            move = nearest_within(move.plus(min(excess, max(0.0, n.dot(move))), _unit(side)), soft, moves.clip)

        share = moves.share_within_speed(move)  # 6
        for n, room in rooms:
            if (closing := n.dot(move)) > max(room, 0.0):
                share = min(share, max(room, 0.0) / closing)
        return move * share

    def _nearest_of_track(self, silent: Neighbour, anchor: Vec3) -> Vec3:
        """Of the next three stop times, if it has coasted since its last message."""
        rate, message = self.onboard.ephemeris.orbit.mean_motion_rad_s, silent.message
        p, v = _coasted(message.position_m, message.velocity_m_s, rate, max(silent.age_s, silent.silence_s))
        return _nearest_on(p, v * (3 * self.settings.stop_time_s), anchor)


class _Moves:
    """For one step: how a force moves the anchor, and the moves that the thrust and the speed limit allow."""

    def __init__(
        self, settings: Walls.Settings, onboard: Onboard, now: SafetyInputs, p: Vec3, v: Vec3, anchor: Vec3
    ) -> None:
        h, tau = now.dt_s, settings.stop_time_s
        k = tau * h + h * h / 2
        still = (anchor - p).plus(-tau - h, v) / k  # the acceleration for a move of zero
        self._limit, self._state = onboard.limit, now.state
        self._still_n = (still - onboard.ephemeris.natural_acceleration(now.time_s, p, v)) * onboard.mass_kg
        self._n_per_m = onboard.mass_kg / k
        self._to_rest = still.plus(1 / h, v) * -k  # the move that would end the step at rest
        self._reach_m = settings.max_speed_m_s * k / h  # how far from that a move may be, on each axis
        self._coasting_m = max(map(abs, v)) * k / h  # the same for the present speed

    def made_by(self, force_n: Vec3) -> Vec3:
        return (self._limit(force_n, self._state) - self._still_n) / self._n_per_m

    def force_for(self, move: Vec3) -> Vec3:
        return self._limit(self._still_n.plus(self._n_per_m, move), self._state)

    def clip(self, move: Vec3) -> Vec3:
        (x, y, z), (rx, ry, rz), reach = move, self._to_rest, self._reach_m
        if abs(x - rx) > reach or abs(y - ry) > reach or abs(z - rz) > reach:
            move = self._to_rest + (move - self._to_rest).clip(reach)
        force_n = self._still_n.plus(self._n_per_m, move)
        limited_n = self._limit(force_n, self._state)
        return move if limited_n == force_n else (limited_n - self._still_n) / self._n_per_m

    def share_within_speed(self, move: Vec3) -> float:
        """A clip to the thrust in body axes can undo the clip to the speed. No move at all meets both."""
        share, reach_m = 1.0, self._reach_m
        for size, middle in zip(move, self._to_rest, strict=True):
            if abs(size - middle) > reach_m + _ROUNDING_M and abs(middle) <= reach_m:
                share = min(share, (middle + copysign(reach_m, size)) / size)
        return share

    def without_speeding(self, move: Vec3) -> Vec3:
        """A craft that is far from its anchor goes back at the speed limit. Any faster, it could not stop there."""
        way = move - self._to_rest
        size = max(map(abs, way))
        return self._to_rest.plus(self._reach_m / size, way) if size > max(self._reach_m, self._coasting_m) else move


class _DeadReckoning:
    """Carries an old fix to the present, under the forces commanded since. Braking on an old fix would be unstable."""

    def __init__(self, onboard: Onboard, saved: bytes | None) -> None:
        self._onboard, self._fix_s = onboard, None
        self._known = (0.0, ZERO, ZERO)  # the time, position and velocity that the fix has been carried to
        self._commands = deque[tuple[float, Vec3]](maxlen=1024)  # each from its time on; the newest first
        if saved:  # the last command before the crash lasted for one period, and the craft has coasted since
            self._fix_s, time_s, end_s, *v = _RECKONING.unpack(saved)
            self._known = (time_s, Vec3(*v[:3]), Vec3(*v[3:6]))
            self._commands.extend([(end_s, ZERO), (time_s, Vec3(*v[6:]))])

    def saved(self, dt_s: float) -> bytes:
        (time_s, thrust), (_, p, v) = self._commands[0], self._known
        return _RECKONING.pack(self._fix_s, time_s, time_s + dt_s, *p, *v, *thrust)

    def commanded(self, time_s: float, force_n: Vec3) -> None:
        self._commands.appendleft((time_s, force_n / self._onboard.mass_kg))

    def state(self, now: SafetyInputs) -> tuple[Vec3, Vec3]:
        if now.state.time_s != self._fix_s:
            self._fix_s, self._known = now.state.time_s, now.state[:3]
        time_s, p, v = self._known
        if time_s < now.time_s:
            for end_s, thrust in reversed(list(self._since(time_s, now.time_s))):
                steps = min(1000, max(1, round((end_s - time_s) / now.dt_s)))
                dt = (end_s - time_s) / steps
                for at in range(steps):
                    natural = self._onboard.ephemeris.natural_acceleration
                    middle = p.plus(dt / 2, v), v.plus(dt / 2, natural(time_s + at * dt, p, v) + thrust)
                    a = natural(time_s + (at + 0.5) * dt, *middle) + thrust
                    p, v = p.plus(dt, v.plus(dt / 2, a)), v.plus(dt, a)
                time_s = end_s
            self._known = (time_s, p, v)
        return p, v

    def _since(self, time_s: float, end_s: float) -> Iterable[tuple[float, Vec3]]:
        """The end and the acceleration of each command, back to this time. Before the first, the craft coasted."""
        for start_s, thrust in self._commands:
            yield end_s, thrust
            if (end_s := start_s) <= time_s:
                return
        yield end_s, ZERO


class _BurnsAsForces:
    """A burn would pass the walls unchecked, so each is asked for as a force, from the step nearest to its time."""

    def __init__(self, onboard: Onboard) -> None:
        self._onboard, self._waiting, self._owed_m_s = onboard, dict[float, Vec3](), ZERO

    def added_to(self, now: SafetyInputs) -> Vec3:
        """The law's force, and as much of what is due as the thrusters can give."""
        self._waiting.update((time_s, Vec3(*delta_v)) for delta_v, time_s in now.command.burns)
        for time_s in [time_s for time_s in self._waiting if time_s < now.time_s + now.dt_s / 2]:
            self._owed_m_s += self._waiting.pop(time_s)
        force_n, onboard = Vec3(*now.command.force_n), self._onboard
        if self._owed_m_s == ZERO:
            return force_n
        whole_n = self._owed_m_s * (onboard.mass_kg / now.dt_s)
        given_n = onboard.limit(force_n + whole_n, now.state) - onboard.limit(force_n, now.state)
        left_m_s = (whole_n - given_n) * (now.dt_s / onboard.mass_kg)
        self._owed_m_s = left_m_s if left_m_s.norm() > 1e-12 else ZERO
        return force_n + whole_n


def _unit(vector: Vec3) -> Vec3:
    """Any direction will do for a vector that has none."""
    return vector / length if (length := vector.norm()) > 1e-12 else _X


def _nearest_on(start: Vec3, along: Vec3, point: Vec3) -> Vec3:
    """Of the segment from start to start + along."""
    (x, y, z), (sx, sy, sz), (px, py, pz) = along, start, point
    ahead, length2 = x * (px - sx) + y * (py - sy) + z * (pz - sz), x * x + y * y + z * z
    return start if ahead <= 0 else start.plus(ahead / length2 if ahead < length2 else 1.0, along)


def _direction_between(our_start: Vec3, our_end: Vec3, their_start: Vec3, their_end: Vec3) -> Vec3:
    """Across the gap between the two segments, roughly. Any wall that both fit is safe."""
    our_way, their_way, ours, theirs = our_end - our_start, their_end - their_start, our_start, their_start
    for _ in range(3):
        theirs = _nearest_on(their_start, their_way, ours)
        ours, before = _nearest_on(our_start, our_way, theirs), ours
        if ours == before:
            break
    return _unit(theirs - ours)


def _coasted(p: Vec3, v: Vec3, n: float, time_s: float) -> tuple[Vec3, Vec3]:
    """By the Clohessy-Wiltshire solution, for a mean motion of n."""
    (x, y, z), (vx, vy, vz), s, c = p, v, sin(n * time_s), cos(n * time_s)
    position = Vec3(
        (4 - 3 * c) * x + (s * vx + 2 * (1 - c) * vy) / n,
        y + 6 * (s - n * time_s) * x + (2 * (c - 1) * vx + (4 * s - 3 * n * time_s) * vy) / n,
        c * z + s * vz / n,
    )
    velocity = Vec3(
        3 * n * s * x + c * vx + 2 * s * vy, 6 * n * (c - 1) * x - 2 * s * vx + (4 * c - 3) * vy, c * vz - n * s * z
    )
    return position, velocity
