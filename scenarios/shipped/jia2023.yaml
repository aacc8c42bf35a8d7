# Jia 2023 with gains that can fly: three craft reconfigure through thruster faults and stay 300 m apart.
# Jia, Gui, Wu and Zhang, Aerospace Science and Technology, 2023. The printed gains need unlimited thrust:
#   --set every_follower.law.profile=paper --set every_follower.actuators.max_force_n=null --set tick_s=0.005
format: 1
seed: 1
tick_s: 0.1
duration_s: 6000

orbit: {semi_major_axis_km: 7000}   # the mean motion is 1.0780076e-3 rad/s

every_follower:
  mass_kg: 135
  observer: {name: nildo}           # the baseline is ndo
  law: {name: terminal-sliding, profile: flight}   # the baselines are lsmc and ntsmc
  actuators: {max_force_n: 5}
  slot_m:                           # no free orbit: it takes up to 0.29 N to hold
    - 400 * sqrt(2) * cos(1.0780076e-3 * t + 2 * pi * i / 3)
    - -250 * sin(1.0780076e-3 * t + 2 * pi * i / 3)
    - 400 * cos(1.0780076e-3 * t + 2 * pi * i / 3)
  disturbance_n:                    # a perturbation, and thruster faults from 1000 s and 1500 s
    - -1.025e-3 * sin(2 * pi * 1.0780076e-3 * t) + where(t >= 1000, 0.01, 0)
    - 6.248e-3 * sin(2 * pi * 1.0780076e-3 * t)
    - -2.415e-3 * sin(2 * pi * 1.0780076e-3 * t) + where(t >= 1500, 0.015 * sin(0.01 * t + pi / 4), 0)

followers:
  f1: {position_m: [282.8427, 400, 250], velocity_m_s: [0, -0.5, 0]}
  f2: {position_m: [0, -350, 50], velocity_m_s: [-0.25, 0, -0.25]}
  f3: {position_m: [-282.8427, 0, -250], velocity_m_s: [0, -0.5, 0]}

network:
  topology: {shape: complete, leader: all}   # the potential needs every other craft's position

require:
  min_separation_m: 300
  settled: {within_m: 1, by_s: 3000}
  steady_error: {within_m: 0.05, from_s: 4000}
  max_delta_v_m_s: 25

record: {every_s: 2}
