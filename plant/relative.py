"""The relative model: a point mass, integrated in the leader's rotating frame."""

from ..core.orbits import Ephemeris
from ..core.truth import Row
from ..maths.gravity import Field
from .bodies import Body, State, Steps
from .settings import Craft
from .signals import ZEROS, Signals, Values

_NO_ATTITUDE = ZEROS * 2


class RelativeBody(Body):
    """p'' = f(p, p') + thrust / m + disturbances. Most runs spend the plant's time here, so RK4 is written out."""

    def __init__(self, craft: Craft, signals: Signals, ephemeris: Ephemeris, steps: Steps[Field]) -> None:
        super().__init__(craft, signals, ephemeris, steps.tick_s)
        self._steps = steps

    def fly(self, tick: int, state: State, force: Values, torque: Values) -> tuple[Row, State]:
        x, y, z, vx, vy, vz, mass = state
        thrusters, row = self._thrusters, ()
        held = thrusters.hold(force)
        for h, times, (field_start, field_middle, field_end) in self._steps.of(tick, self._steps.least):
            if thrusters.steady:
                thrusts, masses = (held, held, held), (mass, mass, mass)
            else:
                thrusts, masses = thrusters.deliver(held, mass, (x, y, z), times)
            disturbances = self._disturbances(times, masses)
            row = row or (*state, *force, *thrusts[0], *disturbances[0], *_NO_ATTITUDE, *torque, *ZEROS)
            half, sixth = 0.5 * h, h / 6.0

            (fx, fy, fz), (dx, dy, dz) = thrusts[0], disturbances[0]
            ax, ay, az = field_start(x, y, z, vx, vy, vz)
            ax1, ay1, az1 = ax + fx / mass + dx, ay + fy / mass + dy, az + fz / mass + dz

            (fx, fy, fz), (dx, dy, dz), mass = thrusts[1], disturbances[1], masses[1]
            dx, dy, dz = fx / mass + dx, fy / mass + dy, fz / mass + dz
            ux, uy, uz = vx + half * ax1, vy + half * ay1, vz + half * az1
            ax, ay, az = field_middle(x + half * vx, y + half * vy, z + half * vz, ux, uy, uz)
            ax2, ay2, az2 = ax + dx, ay + dy, az + dz

            wx, wy, wz = vx + half * ax2, vy + half * ay2, vz + half * az2
            ax, ay, az = field_middle(x + half * ux, y + half * uy, z + half * uz, wx, wy, wz)
            ax3, ay3, az3 = ax + dx, ay + dy, az + dz

            (fx, fy, fz), (dx, dy, dz), mass = thrusts[2], disturbances[2], masses[2]
            ax, ay, az = field_end(x + h * wx, y + h * wy, z + h * wz, vx + h * ax3, vy + h * ay3, vz + h * az3)

            x += h * (vx + sixth * (ax1 + ax2 + ax3))
            y += h * (vy + sixth * (ay1 + ay2 + ay3))
            z += h * (vz + sixth * (az1 + az2 + az3))
            vx += sixth * (ax1 + 2.0 * (ax2 + ax3) + ax + fx / mass + dx)
            vy += sixth * (ay1 + 2.0 * (ay2 + ay3) + ay + fy / mass + dy)
            vz += sixth * (az1 + 2.0 * (az2 + az3) + az + fz / mass + dz)
        return row, (x, y, z, vx, vy, vz, mass)

    def row(self, tick: int, state: State) -> Row:
        t = tick * self._steps.tick_s
        disturbance = self._disturbances((t, t, t), state[6:] * 3)[0]
        return (*state, *ZEROS, *ZEROS, *disturbance, *_NO_ATTITUDE, *ZEROS, *ZEROS)
