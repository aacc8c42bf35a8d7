# Six craft under J2 and drag, with steps of 1 s and flight software every 10 s. peers/basilisk_mission_loop.py matches it.
tick_s: 10
duration_s: 21600
orbit: {semi_major_axis_km: 6878, inclination_deg: 97.4}
plant: {j2: true, drag: true, max_step_s: 1}
formation: {count: 6, shape: circle, radius_m: 400, scatter_m: 50}
every_follower:
  mass_kg: 100
  ballistic_coefficient_kg_m2: 90
  law: {name: pd, kp_per_s2: 1e-4, kd_per_s: 0.02}
require:
  settled: {within_m: 1}
