# Two radar satellites fly a helix a few hundred metres across for two days, as TerraSAR-X and TanDEM-X do.
# Parallel e and i vectors keep them apart. The deputy hears the chief's GNSS fixes, and fires a few mm/s at a time.
# The orbit and the formation are like the real mission's. The masses, areas, link and errors are round guesses.
format: 1
seed: 1
tick_s: 5
duration_s: 172800
epoch: "2024-03-20T06:00:00Z"

orbit:                          # dawn-dusk and sun-synchronous, with a mean height of 514 km
  {semi_major_axis_km: 6901.5, eccentricity: 0.0012, inclination_deg: 97.44, raan_deg: 88, arg_perigee_deg: 68, true_anomaly_deg: 292}
chief: terrasar
plant: {gravity_degree: 40, sun_and_moon: true, solar_pressure: true, drag: true, max_step_s: 5}

every_follower:
  mass_kg: 1340
  solar_area_m2: 13
  sensors: {position_sigma_m: 0.5, velocity_sigma_m_s: 0.001}
  actuators:                    # a pair of 40 mN cold-gas thrusters
    {max_force_n: 0.08, isp_s: 65, dry_mass_kg: 1300, burn_size_sigma: 0.02, burn_direction_sigma_deg: 0.5}
  law: {name: relative-elements}

followers:
  terrasar: {ballistic_coefficient_kg_m2: 180}
  tandem: {ballistic_coefficient_kg_m2: 176.4, slot_elements_m: [0, 0, 0, 300, 0, 500]}

network:
  topology: {edges: [leader->terrasar, terrasar->tandem]}
  every_link: {delay_s: 5, loss: 0.2}

require:
  min_radial_normal_separation_m: 290
  steady_error: {within_m: 30, from_s: 0}
  max_delta_v_m_s: 0.025
  limits:
    followers.tandem.burns: {at_most: 24}       # each interrupts the radar

record: {every_s: 60}
