"""The `formflight` command as the image has it, which drops root before anything else."""

import os
import sys

from ..core.system.subprocesses import run_main
from ..launch.docker.mailbox import MAILBOX
from ..launch.docker.privileges import RUNS, drop_root
from ..launch.options import ONE_THREAD


def main() -> int:
    if sys.argv[1:] == ["launched"]:  # by --engine docker, whose run's folder is the one mounted
        os.environ |= ONE_THREAD
        from ..results.folders import LOGS
        from ..scenarios.reading.documents import FILES, RUN_SCENARIO

        drop_root(RUNS, [RUNS / name for name in (MAILBOX, RUN_SCENARIO, FILES, LOGS)])
        from ..launch.docker.plant_container import main as fly

        return fly(RUNS)
    drop_root(None if sys.argv[1:2] == ["node"] else RUNS)
    from .main import main as command

    try:
        command()
    except SystemExit as ending:
        if ending.code == 2 and {"--in-compose", "--bind"} <= set(sys.argv[:-1]):
            from ..launch.docker.plant_container import turn_nodes_away

            turn_nodes_away(sys.argv[sys.argv.index("--bind") + 1])
        return int(ending.code or 0)
    return 0


if __name__ == "__main__":
    run_main(main)
