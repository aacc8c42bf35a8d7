# Li 2020: a square grows and turns, through thruster faults and delays of up to 3.6 s.
# The example of Li, Liu, He, Liu and Liu (IEEE Access, 2020) with delays. For the one without:
#   --set network.links={} --set every_follower.law.lambda_kg_s=20
format: 1
tick_s: 0.1
duration_s: 3000                # the manoeuvre takes half an orbit

orbit: {semi_major_axis_km: 7000, eccentricity: 0.02, inclination_deg: 30, raan_deg: 45, arg_perigee_deg: 30}

every_follower:
  law: {name: adaptive-fault-tolerant}
  believed: {mass_kg: 100}      # where the estimate of the mass starts
  slot_m:                       # exp(-t^2 / 614736.72) is the share of the manoeuvre that is still to come
    - 300 * (1 - exp(-t^2 / 614736.72))
      + (800 - 300 * exp(-t^2 / 614736.72)) * cos((i - 1) * pi / 2) * sin(exp(-t^2 / 614736.72) * pi / 6)
    - (300 * exp(-t^2 / 614736.72) - 800) * sin((i - 1) * pi / 2)
    - (800 - 300 * exp(-t^2 / 614736.72)) * cos((i - 1) * pi / 2) * cos(exp(-t^2 / 614736.72) * pi / 6)
  disturbance_n:
    - 0.05 * ((i + 1) * cos(0.1 * t) + 2 * i * sin(0.2 * t))
    - 0.05 * (2 * i * cos(0.2 * t) + 3 * i)
    - 0.05 * ((i - 3) * sin(0.1 * t) - 2 * i)
  actuators:
    effectiveness:              # these faults fade within half a minute
      - where(t > 10, 1 - 0.1 * (i + 1) * exp(10 - t), 1)
      - where(t > 15, 1 - 0.1 * exp(0.5 * i * (15 - t)), 1)
      - where(t > 20, 1 - 0.05 * (i + 2) * exp(0.2 * (10 - t)), 1)
    bias_n:
      - 0.1 * ((i + 1) * cos(0.1 * t) + 2 * exp(-0.2 * t))
      - 0.1 * (i * sin(0.2 * t) + exp(-0.3 * t))
      - 0.1 * ((2 * i - 1) * cos(0.3 * t) - exp(-0.4 * t))

followers:
  f1: {mass_kg: 100, position_m: [250, 20, 423]}
  f2: {mass_kg: 120, position_m: [-15, -505, 10]}
  f3: {mass_kg: 115, position_m: [-238, -10, -433.0127]}
  f4: {mass_kg: 108, position_m: [5, 500, 15]}

network:
  topology:                     # in this law each follower tracks its own slot, so each sees the leader
    edges: [leader->f1, leader->f2, leader->f3, leader->f4,
            f3->f1: 0.5, f1->f2: 0.6, f2->f3: 0.5, f4->f3: 0.4, f1->f4: 0.6]
  every_link: {delay_given_as: age}
  links:
    f3->f1: {delay_s: 1 - 0.2 * cos(0.4 * t)}
    f1->f2: {delay_s: 1 + 0.2 * sin(0.2 * t)}
    f2->f3: {delay_s: 2 + 0.4 * sin(0.2 * t)}
    f4->f3: {delay_s: 3 + 0.6 * sin(0.2 * t)}
    f1->f4: {delay_s: 1 + 0.2 * cos(0.2 * t)}

require:
  settled: {within_m: 1, by_s: 60}
  steady_error: {within_m: 0.1, from_s: 2900}
  min_separation_m: 600
  max_delta_v_m_s: 50
