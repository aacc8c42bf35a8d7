"""`formflight design`."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import click

from .common import POSITIVE, json_option, open_scenario, print_json, scenario_options


@click.command("design")
@scenario_options
@click.option("--k", "k_n_s_m", type=POSITIVE, metavar="N_S_M", help="The least learning gain. [default: 0.814 per kg]")
@click.option("--pole", "pole_per_s", type=POSITIVE, default=3.0, metavar="PER_S", show_default=True,
              help="The poles lie in a disc about minus this.")  # fmt: skip
@click.option("--radius", "radius_per_s", type=POSITIVE, default=2.0, metavar="PER_S", show_default=True,
              help="The disc's radius.")  # fmt: skip
@click.option("--lipschitz", type=POSITIVE, default=0.01, show_default=True, help="Bounds the gravity gradient.")
@click.option("--theta", type=POSITIVE, default=2e-4, show_default=True, help="Sets how fast the estimate forgets.")
@json_option
def design_command(source: str, changes: Sequence[str], seed: int | None, as_json: bool, **wishes: Any) -> int:
    """Design gains for the observer nildo, for each mass in a scenario.

    It solves the linear matrix inequalities of Jia 2023, and needs the extra formflight[design].
    """
    from ..core.errors import BadInput
    from ..theory.conditions._tracking import believed_mass_kg, observer_periods_s
    from ..theory.conditions.nildo import longest_period_s, missed_share
    from ..theory.observer_design import DesignError, design_nildo
    from ..topologies.edges import few

    scenario, by_mass, designs = open_scenario(source, changes, seed), dict[float, list[str]](), []
    for name in scenario.followers:
        by_mass.setdefault(believed_mass_kg(scenario, name), []).append(name)
    for mass_kg, names in by_mass.items():
        try:
            gains = design_nildo(mass_kg, scenario.orbit.mean_motion_rad_s, **wishes)
        except DesignError as error:
            raise BadInput(str(error)) from None
        most_s, missed = longest_period_s(gains, mass_kg), missed_share(gains, mass_kg)
        observer = {"name": "nildo", **asdict(gains)}
        designs.append(
            {"followers": names, "mass_kg": mass_kg, "observer": observer, "longest_period_s": most_s, "missed": missed}
        )
        if not as_json:
            click.echo(f"# {few(names)}: {mass_kg:g} kg. It misses {100 * missed:.2g} % of a constant force,", nl=False)
            click.echo(f" and is stable at periods below {most_s:.3g} s.")
            click.echo(f"observer: {{{', '.join(f'{key}: {value}' for key, value in observer.items())}}}")
        if (step_s := max(observer_periods_s(scenario, name)[0] for name in names)) >= most_s:
            click.echo(f"warning: unstable at this scenario's {step_s:g} s: lower --pole and --radius", err=True)
    if as_json:
        print_json(designs)
    return 0
