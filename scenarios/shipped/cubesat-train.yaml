# Four 12 kg CubeSats fly in a train for a week, and half-way through close their gaps from 2 km to 1 km.
# Each hears only the one before it, for five minutes in every forty-five. Small helices keep every pair apart.
format: 1
seed: 1
tick_s: 20
duration_s: 604800
epoch: "2025-06-01T00:00:00Z"

orbit: {semi_major_axis_km: 6908, eccentricity: 0.001, inclination_deg: 97.5, raan_deg: 230}
chief: head
plant: {gravity_degree: 20, sun_and_moon: true, solar_pressure: true, drag: true, max_step_s: 10}

every_follower:
  mass_kg: 12
  solar_area_m2: 0.1
  sensors: {position_sigma_m: 1.5, velocity_sigma_m_s: 0.005}
  actuators:                    # cold gas
    {max_force_n: 0.005, isp_s: 45, dry_mass_kg: 11.5, burn_size_sigma: 0.03, burn_direction_sigma_deg: 1}
  law: {name: relative-elements}
  slot_elements_m: [0, "(1 - i) * where(t < 302400, 2000, 1000)", 0, 150 * (i - 1), 0, 150 * (i - 1)]

followers:                      # each shows the air another face
  head: {ballistic_coefficient_kg_m2: 80}
  second: {ballistic_coefficient_kg_m2: 72}
  third: {ballistic_coefficient_kg_m2: 88}
  tail: {ballistic_coefficient_kg_m2: 76}

network:
  topology: {edges: [leader->head, head->second, second->third, third->tail]}
  every_link: {delay_s: 20, loss: 0.1}
  links:                        # the windows follow each other down the train
    head->second: {duty: {period_s: 2700, on_s: 300}}
    second->third: {duty: {period_s: 2700, on_s: 300, offset_s: 300}}
    third->tail: {duty: {period_s: 2700, on_s: 300, offset_s: 600}}

require:
  min_radial_normal_separation_m: 75
  shape_error: {within_m: 60, from_s: 388800}   # from a day after the change
  max_delta_v_m_s: 0.3
  limits:
    followers.*.propellant_kg: {at_most: 0.01}

record: {every_s: 120}
