# Five followers take up a pentagon over late, lossy links.
# Only f1 can see the leader. The rest rely on their neighbours' messages, and f2 is cut off from 20 s to 40 s.
format: 1
seed: 1                         # every random draw follows from this
tick_s: 0.05
duration_s: 300

orbit:                          # of the virtual leader; an element that is left out is zero
  semi_major_axis_km: 6878.173
  eccentricity: 0

every_follower:                 # one follower may override any of these keys
  mass_kg: 100
  observer: {name: fixed-time}  # `formflight list` shows the observers and laws
  law: {name: predefined-time}  # a gain that is left out has the paper's value
  sensors: {position_sigma_m: 0.01, velocity_sigma_m_s: 1e-3}
  disturbance_m_s2:             # formulas of t, in seconds, and i, which is 1 for the first follower
    - 0.2 * sin(9.918e-4 * t + i * pi / 3)
    - 0.2 * sin(3 * 9.918e-4 * t + i * pi / 6)
    - 0.2 * sin(2 * 9.918e-4 * t + i * pi)

followers:                      # radial, along-track and normal, in the leader's LVLH frame
  f1: {position_m: [300, 0, 520], velocity_m_s: [0.1, 0.2, 0], slot_m: [162, -235, 280]}
  f2: {position_m: [93, -571, 161], velocity_m_s: [-0.1, 0, 0.2], slot_m: [-62, -380, -107]}
  f3: {position_m: [-243, -353, -420], velocity_m_s: [-0.1, 0.2, 0.1], slot_m: [-200, 0, -346]}
  f4: {position_m: [-243, 353, -420], velocity_m_s: [-0.2, -0.2, 0.1], slot_m: [-62, 380, -107]}
  f5: {position_m: [93, 571, 161], velocity_m_s: [0.1, 0, 0.1], slot_m: [162, 235, 280]}

network:
  topology:                     # a->b: a sends to b. a<->b: both ways
    edges: [leader->f1, f1->f2, f2->f3, f1->f4, f3->f4, f2->f5, f4->f5]
  every_link:                   # between followers: the leader is seen, and sends nothing
    delay_s: 0.3 + 0.2 * sin(2 * pi * t / 20)
    loss: 0.1
  links:                        # where one link differs
    f1->f2: {outages_s: [[20, 40]]}
    f4->f5: {delay_s: 0.5 + 0.4 * cos(0.2 * t)}

require:                        # the run exits 0 if these are met, and 1 if not
  settled: {within_m: 0.1, by_s: 150}
