# Three followers under the law pd: two in Python, and between them one in C.
#
#     formflight run formation.yaml --engine docker    builds the program's image, and flies it in its own container
#     formflight run formation.yaml                    flies ./follower, once you have compiled it as follower.c says
tick_s: 0.1
duration_s: 90
orbit: {semi_major_axis_km: 7000}

every_follower:
  mass_kg: 20
  law: {name: pd}  # the C program is given its settings, and sends its message
followers:
  f1: {position_m: [10, 110, 0], slot_m: [0, 100, 0]}
  f2:
    position_m: [-15, 190, 10]
    slot_m: [0, 200, 0]
    external:
      build: .
      command: [./follower, "{name}", "{address}"]
  f3: {position_m: [5, 320, -10], slot_m: [0, 300, 0]}

network:
  topology:
    edges: [leader->f1, f1<->f2, f2<->f3]
  every_link: {delay_s: 0.2}

require:
  settled: {within_m: 0.5, by_s: 80}
