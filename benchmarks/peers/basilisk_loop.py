"""The peer of the `inline` engine: Basilisk flies every craft in one process, each under a PD law written in Python.

The craft exchange no messages, so the graph gives only their number. Nothing is recorded.
"""

import time

import numpy as np
from Basilisk.architecture import messaging, sysModel
from Basilisk.simulation import extForceTorque, gravityEffector, spacecraft
from Basilisk.utilities import SimulationBaseClass, macros

from .harness import Job, main

TICK_S = 0.05
MU_M3_S2 = 3.986004418e14
RADIUS_M = 6878.173e3
RATE_RAD_S = (MU_M3_S2 / RADIUS_M**3) ** 0.5
MASS_KG = 100.0
STIFFNESS_N_M = 4.0  # with the damping: critically damped, at 0.2 rad/s
DAMPING_N_S_M = 40.0
START_ERROR_M = 100.0


def _leader_state(time_s: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the inertial position and velocity on the demo's circular, equatorial orbit."""
    cos, sin = np.cos(RATE_RAD_S * time_s), np.sin(RATE_RAD_S * time_s)
    return RADIUS_M * np.array([cos, sin, 0.0]), RADIUS_M * RATE_RAD_S * np.array([-sin, cos, 0.0])


class PdLaw(sysModel.SysModel):
    """Hold one craft at a fixed inertial offset from the leader."""

    def __init__(self, slot_m: np.ndarray) -> None:
        super().__init__()
        self.slot_m = slot_m
        self.state_in = messaging.SCStatesMsgReader()
        self.force_out = messaging.CmdForceInertialMsg()
        self.command = messaging.CmdForceInertialMsgPayload()

    def UpdateState(self, CurrentSimNanos: int) -> None:
        state = self.state_in()
        position, velocity = _leader_state(CurrentSimNanos * macros.NANO2SEC)
        position_error = np.array(state.r_BN_N) - position - self.slot_m
        velocity_error = np.array(state.v_BN_N) - velocity
        self.command.forceRequestInertial = (-STIFFNESS_N_M * position_error - DAMPING_N_S_M * velocity_error).tolist()
        self.force_out.write(self.command, CurrentSimNanos, self.moduleID)


def _add_craft(
    simulation: SimulationBaseClass.SimBaseClass, earth: gravityEffector.GravBodyData, slot_m: np.ndarray
) -> PdLaw:
    position, velocity = _leader_state(0.0)
    craft = spacecraft.Spacecraft()
    craft.hub.mHub = MASS_KG
    craft.hub.r_CN_NInit = position + slot_m + [START_ERROR_M, 0.0, 0.0]
    craft.hub.v_CN_NInit = velocity
    craft.gravField.gravBodies = spacecraft.GravBodyVector([earth])
    law = PdLaw(slot_m)
    law.state_in.subscribeTo(craft.scStateOutMsg)
    thruster = extForceTorque.ExtForceTorque()
    thruster.cmdForceInertialInMsg.subscribeTo(law.force_out)
    craft.addDynamicEffector(thruster)
    for model in (craft, law, thruster):
        simulation.AddModelToTask("tick", model)
    return law


def fly(job: Job) -> float:
    """Fly the formation, and return the seconds from the first tick to the last."""
    simulation = SimulationBaseClass.SimBaseClass()
    simulation.CreateNewProcess("formation").addTask(simulation.CreateNewTask("tick", macros.sec2nano(TICK_S)))
    earth = gravityEffector.GravBodyData()  # a point mass, which needs no data files
    earth.planetName = "earth"
    earth.mu = MU_M3_S2
    earth.isCentralBody = True
    angles = np.linspace(0, 2 * np.pi, len(job.graph), endpoint=False)
    laws = [_add_craft(simulation, earth, 400 * np.array([0.0, np.cos(angle), np.sin(angle)])) for angle in angles]
    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(job.ticks * macros.sec2nano(TICK_S))

    start = time.perf_counter()
    simulation.ExecuteSimulation()
    seconds = time.perf_counter() - start

    # A rate counts only if the loop was closed: the error must have decayed as a critically damped one does.
    phase = job.ticks * TICK_S * (STIFFNESS_N_M / MASS_KG) ** 0.5
    expected_m = START_ERROR_M * (1 + phase) * np.exp(-phase)
    leader_position, _ = _leader_state(job.ticks * TICK_S)
    for name, law in zip(job.graph, laws, strict=True):
        error_m = np.linalg.norm(law.state_in().r_BN_N - leader_position - law.slot_m)
        if not abs(error_m - expected_m) < 0.01 * START_ERROR_M:
            raise RuntimeError(f"{name} is {error_m:.2f} m from its slot, where the law gives {expected_m:.2f} m")
    return seconds


if __name__ == "__main__":
    main("Basilisk", fly)
