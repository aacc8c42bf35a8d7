"""The peer of benchmarks/mission.yaml: Basilisk's C++ dynamics every 1 s, and a PD law in Python every 10 s.

Each craft has a gravity field and drag in an exponential atmosphere, and holds an inertial offset from the first. The
Earth does not turn, the craft exchange no messages, and nothing is recorded.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
from Basilisk.architecture import bskLogging, messaging, sysModel
from Basilisk.simulation import dragDynamicEffector, exponentialAtmosphere, extForceTorque, gravityEffector, spacecraft
from Basilisk.utilities import SimulationBaseClass, macros

from .harness import Job, main

TICK_S, STEP_S = 10.0, 1.0
MU_M3_S2, EARTH_RADIUS_M = 3.986004415e14, 6378136.3
RADIUS_M, INCLINATION_RAD = 6878e3, np.radians(97.4)
MASS_KG, STIFFNESS_N_M, DAMPING_N_S_M = 100.0, 0.01, 2.0
START_ERROR_M = 100.0
COEFFICIENTS = Path(__file__).parents[2] / "plant" / "forces" / "assets" / "egm2008.csv"


class PdLaw(sysModel.SysModel):
    def __init__(self, slot_m: np.ndarray) -> None:
        super().__init__()
        self.slot_m = slot_m
        self.state_in, self.first_in = messaging.SCStatesMsgReader(), messaging.SCStatesMsgReader()
        self.force_out = messaging.CmdForceInertialMsg()
        self.command = messaging.CmdForceInertialMsgPayload()
        self.error_m = np.zeros(3)

    def UpdateState(self, CurrentSimNanos: int) -> None:
        state, first = self.state_in(), self.first_in()
        self.error_m = np.array(state.r_BN_N) - first.r_BN_N - self.slot_m
        velocity_error = np.array(state.v_BN_N) - first.v_BN_N
        self.command.forceRequestInertial = (-STIFFNESS_N_M * self.error_m - DAMPING_N_S_M * velocity_error).tolist()
        self.force_out.write(self.command, CurrentSimNanos, self.moduleID)


def _earth(degree: int) -> gravityEffector.GravBodyData:
    earth = gravityEffector.GravBodyData()
    earth.planetName, earth.mu, earth.radEquator, earth.isCentralBody = "earth", MU_M3_S2, EARTH_RADIUS_M, True
    rows = [(0, 0, 1, 0), (1, 0, 0, 0), (1, 1, 0, 0), *np.loadtxt(COEFFICIENTS, delimiter=",").tolist()]
    with tempfile.NamedTemporaryFile("w") as file:
        file.write(f"{EARTH_RADIUS_M},{MU_M3_S2},0,70,70,1,0,0\n")
        file.writelines(f"{int(n)},{int(m)},{c},{s},0,0\n" for n, m, c, s in rows)
        file.flush()
        earth.useSphericalHarmonicsGravityModel(file.name, degree)
    return earth


def fly(job: Job) -> float:
    """Fly the formation, and return the seconds from the first tick to the last."""
    bskLogging.setDefaultLogLevel(bskLogging.BSK_ERROR)  # it warns that the Earth does not turn
    simulation = SimulationBaseClass.SimBaseClass()
    process = simulation.CreateNewProcess("formation")
    process.addTask(simulation.CreateNewTask("dynamics", macros.sec2nano(STEP_S)))
    process.addTask(simulation.CreateNewTask("software", macros.sec2nano(TICK_S)))
    earth, air = _earth(job.gravity_degree), exponentialAtmosphere.ExponentialAtmosphere()
    air.planetRadius, air.scaleHeight, air.baseDensity = EARTH_RADIUS_M, 63.8e3, 7e-13 * np.exp(500 / 63.8)
    simulation.AddModelToTask("dynamics", air)
    fleet, laws = [], []
    for index in range(len(job.graph)):
        craft, law = spacecraft.Spacecraft(), PdLaw(np.array([0.0, 200.0 * index, 0.0]))
        craft.hub.mHub = MASS_KG
        craft.hub.r_CN_NInit = law.slot_m + np.array([RADIUS_M + (START_ERROR_M if index else 0.0), 0.0, 0.0])
        heading = np.array([0.0, np.cos(INCLINATION_RAD), np.sin(INCLINATION_RAD)])
        craft.hub.v_CN_NInit = np.sqrt(MU_M3_S2 / RADIUS_M) * heading
        craft.gravField.gravBodies = spacecraft.GravBodyVector([earth])
        drag, thruster = dragDynamicEffector.DragDynamicEffector(), extForceTorque.ExtForceTorque()
        drag.coreParams.projectedArea, drag.coreParams.dragCoeff = MASS_KG / 90 / 2.2, 2.2
        air.addSpacecraftToModel(craft.scStateOutMsg)
        drag.atmoDensInMsg.subscribeTo(air.envOutMsgs[index])
        fleet.append(craft)
        laws.append(law)
        law.state_in.subscribeTo(craft.scStateOutMsg)
        law.first_in.subscribeTo(fleet[0].scStateOutMsg)
        thruster.cmdForceInertialInMsg.subscribeTo(law.force_out)
        for effector in (drag, thruster):
            craft.addDynamicEffector(effector)
        for model in (craft, drag, thruster):
            simulation.AddModelToTask("dynamics", model)
        simulation.AddModelToTask("software", law)
    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(job.ticks * macros.sec2nano(TICK_S))

    start = time.perf_counter()
    simulation.ExecuteSimulation()
    seconds = time.perf_counter() - start

    # A rate counts only if the loop was closed. The gravity gradient leaves up to 2.5 % of the offset as an error.
    for name, law in zip(job.graph, laws, strict=True):
        if not np.linalg.norm(law.error_m) <= 0.03 * np.linalg.norm(law.slot_m):
            raise RuntimeError(f"{name} is {np.linalg.norm(law.error_m):.2f} m from its slot")
    return seconds


if __name__ == "__main__":
    main("Basilisk", fly)
