# Written by `formflight compose`: a container for the plant and one for each follower or partition.
#
#     docker compose up             flies in real time, leaves the run in ./runs, and ends by itself
#     PACE=max docker compose up    flies as fast as it goes
#
# With docker-compose 1.29, run `docker-compose down` between runs: on a current engine it cannot replace a container.
# The first follower builds the image for all. The plant depends on the others so that Ctrl-C stops it first.
services:
  "f1":
    image: "formflight:${COMPOSE_PROJECT_NAME:-checkout}"
    pull_policy: "build"
    init: true
    user: "65534:65534"
    cap_drop: ["ALL"]
    networks: ["formation"]
    command: ["node", "f1", "--plant", "tcp://plant.internal:5757", "--insecure"]
    build: "."
  "f2":
    image: "formflight:${COMPOSE_PROJECT_NAME:-checkout}"
    pull_policy: "never"
    init: true
    user: "65534:65534"
    cap_drop: ["ALL"]
    networks: ["formation"]
    command: ["node", "f2", "--plant", "tcp://plant.internal:5757", "--insecure"]
    depends_on: ["f1"]
  "f3":
    image: "formflight:${COMPOSE_PROJECT_NAME:-checkout}"
    pull_policy: "never"
    init: true
    user: "65534:65534"
    cap_drop: ["ALL"]
    networks: ["formation"]
    command: ["node", "f3", "--plant", "tcp://plant.internal:5757", "--insecure"]
    depends_on: ["f1"]
  "f4":
    image: "formflight:${COMPOSE_PROJECT_NAME:-checkout}"
    pull_policy: "never"
    init: true
    user: "65534:65534"
    cap_drop: ["ALL"]
    networks: ["formation"]
    command: ["node", "f4", "--plant", "tcp://plant.internal:5757", "--insecure"]
    depends_on: ["f1"]
  "f5":
    image: "formflight:${COMPOSE_PROJECT_NAME:-checkout}"
    pull_policy: "never"
    init: true
    user: "65534:65534"
    cap_drop: ["ALL"]
    networks: ["formation"]
    command: ["node", "f5", "--plant", "tcp://plant.internal:5757", "--insecure"]
    depends_on: ["f1"]
  "plant":
    image: "formflight:${COMPOSE_PROJECT_NAME:-checkout}"
    pull_policy: "never"
    init: true
    command: ["plant", "demo", "--bind", "tcp://plant.internal:5757", "--insecure", "--in-compose", "--pace", "${PACE:-1}"]
    volumes:
      - "./runs:/work/runs"
      - type: "bind"
        source: "./Dockerfile"
        target: "/work/owner"
        bind:
          propagation: "rprivate"
        read_only: true
    depends_on: ["f1", "f2", "f3", "f4", "f5"]
    stop_grace_period: "60s"
    networks:
      formation:
        aliases: ["plant.internal"]
networks:
  formation:
    internal: true
