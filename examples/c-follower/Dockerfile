# The C follower's image. The compiler stays behind in the first stage.
FROM debian:bookworm-slim AS compiler
RUN apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev libmsgpack-dev libzmq3-dev
COPY follower.c .
RUN cc -O2 -o follower follower.c -lzmq -lmsgpackc

FROM debian:bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends libmsgpackc2 libzmq5 && rm -rf /var/lib/apt/lists/*
WORKDIR /flight
COPY --from=compiler follower .
ENTRYPOINT ["./follower"]
