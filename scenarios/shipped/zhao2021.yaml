# Zhao 2021: four 20 kg craft with 5 N on-off thrusters stay inside a shrinking error envelope.
# The example of Zhao, Jin and Wei (IEEE Access, 2021) with its first performance function. For the others:
#   --set every_follower.law.function=B
format: 1
tick_s: 0.01
duration_s: 300

orbit: {semi_major_axis_km: 7000, eccentricity: 0.02}

every_follower:
  mass_kg: 20
  law: {name: prescribed-performance, function: A}
  slot_m:                       # exp(-t^2 / 98357.875) is the share of the manoeuvre that is still to come
    - 300 * (1 - exp(-t^2 / 98357.875))
      + (800 - 300 * exp(-t^2 / 98357.875)) * cos((i - 1) * pi / 2) * sin(exp(-t^2 / 98357.875) * pi / 6)
    - (300 * exp(-t^2 / 98357.875) - 800) * sin((i - 1) * pi / 2)
    - (800 - 300 * exp(-t^2 / 98357.875)) * cos((i - 1) * pi / 2) * cos(exp(-t^2 / 98357.875) * pi / 6)
  disturbance_n: [0.001 * sin(t / 10), 0.001 * cos(t / 15), 0.001 * sin(t / 20)]
  actuators: {max_force_n: 5, pwpf: true, isp_s: 200, isp_gravity: local, dry_mass_kg: 10}

followers:                      # the believed mass is where its estimate starts
  f1: {position_m: [250, 20, 423], believed: {mass_kg: 22}}
  f2: {position_m: [-15, -505, 10], believed: {mass_kg: 21}}
  f3: {position_m: [-238, -10, -433.0127]}
  f4: {position_m: [5, 500, 15]}

network:
  topology: {shape: ring, directed: false, leader: all}

require:
  inside_envelope: true
  settled: {within_m: 0.1, by_s: 150}
  min_separation_m: 600
  max_delta_v_m_s: 60
