# The image of the plant and of every follower. docs/compose.md describes it.
FROM python:3.11-slim

# The dependencies are a layer of their own, which an edit to the code leaves alone.
COPY pyproject.toml /tmp/
RUN python -c "import sys, tomllib; print(*tomllib.load(sys.stdin.buffer)['project']['dependencies'], sep='\n')" \
        < /tmp/pyproject.toml > /tmp/requirements.txt \
    && PIP_ROOT_USER_ACTION=ignore pip install --no-cache-dir --disable-pip-version-check -r /tmp/requirements.txt \
    && printf '#!/bin/sh\nexec python -P -m formflight.cli.container "$@"\n' > /usr/local/bin/formflight \
    && chmod 755 /usr/local/bin/formflight \
    && mkdir -p /work/runs

# `packages` holds the user's own packages, where a scenario needs any.
ENV PYTHONPATH=/opt/lib:/opt/lib/formflight/packages PYTHONUNBUFFERED=1 HOME=/tmp
WORKDIR /work
# It starts as root only to prepare /work/runs, and drops root before it reads a scenario.
ENTRYPOINT ["formflight"]
CMD ["--help"]

COPY . /opt/lib/formflight
# The plant is compiled for any processor of this architecture, so that the image needs no compiler's time on another.
ENV NUMBA_CPU_NAME=generic
RUN python -m compileall -qq /opt/lib; \
    python -c "from formflight.plant.integrator.machine import compile_plant; compile_plant()" \
    && chmod -R a+rX /opt/lib
