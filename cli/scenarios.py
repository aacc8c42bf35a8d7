"""formflight check, list, new and schema"""

from dataclasses import asdict, astuple
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .common import json_option, open_scenario, print_json, scenario_options

if TYPE_CHECKING:
    from ..scenarios.scenario import Scenario


@click.command("check")
@scenario_options
@json_option
def check_command(source: str, changes: tuple[str, ...], seed: int | None, as_json: bool) -> None:
    """Validate a scenario, and report its graph and its laws' and filters' conditions, without flying it."""
    from ..scenarios.checks import formula_errors, notices_by_topic, planned_graph, safety_assessment
    from ..scenarios.checks.computers import response_times
    from ..scenarios.errors import Fault, ScenarioError
    from ..scenarios.findings import Finding
    from ..theory.checks import conditions

    try:
        scenario = open_scenario(source, changes, seed)
    except ScenarioError as error:
        if as_json:
            print_json({"valid": False, "errors": error.lines, "graph": None, "findings": [], "notices": []})
        raise
    notices, graph = notices_by_topic(scenario), planned_graph(scenario)
    formulas, theorems = list(formula_errors(scenario)), list(conditions(scenario))
    causes = dict.fromkeys(finding.text for finding in (*formulas, *theorems) if finding.status == "error")
    safety = safety_assessment(scenario)
    listed = {notice: topic for notice, topic in notices.items() if topic != "safety"}  # which are among the theorems
    faults = [Fault(cause, scenario.document.label) for cause in causes]
    if as_json:
        warnings = [Finding(notice.subject, topic, "warning", notice.text) for notice, topic in listed.items()]
        print_json(
            {
                "valid": not faults,
                "errors": list(map(str, faults)),
                "graph": graph,
                "findings": list(map(asdict, (*formulas, *warnings, *theorems))),
                "notices": list(map(asdict, notices)),
                "response_times": list(map(asdict, response_times(scenario))),
                "safety": safety and safety.as_data(),
            }
        )
    else:
        rows = [(notice.subject, topic, notice.kind, notice.text) for notice, topic in listed.items()]
        _print_check(scenario, graph, [*map(astuple, formulas), *rows, *map(astuple, theorems)])
        if any(finding.status == "not met" for finding in theorems):
            click.echo(
                "Most conditions are sufficient and not necessary: one that is not met does not predict a failure."
            )
    if faults:
        raise ScenarioError(*faults)
    if not as_json:
        click.echo("The scenario is valid.")


def _print_check(scenario: "Scenario", graph: dict[str, Any], rows: list[tuple[str, ...]]) -> None:
    from ..scenarios.checks.links import describe_edges, describe_traces
    from ..scenarios.checks.slots import describe_cost, slot_costs
    from ..topologies.properties import describe
    from .terminal import print_table

    counts = {"follower": len(scenario.followers), "computer": len(scenario.wiring.nodes)}
    sizes = " on ".join(f"{count} {word}{'s' if count > 1 else ''}" for word, count in counts.items())
    click.echo(f"{scenario.document.label}: {sizes}, {scenario.ticks} ticks of {scenario.settings.tick_s:g} s\n")
    ranges = ", with ranges judged on the starting positions" if graph["ranges_at_start"] else ""
    click.echo(f"graph over {graph['over_s']:g} s{ranges}:\n" + "".join(f"  {line}\n" for line in describe(graph)))
    click.echo(f"edges, from sender to receiver:\n  {describe_edges(scenario)}\n")
    if traces := list(describe_traces(scenario)):
        click.echo("delay traces, as read:\n" + "".join(f"  {line}\n" for line in traces))
    if (costs := slot_costs(scenario)) and costs[0].orbit_m_s >= 1e-3:
        click.echo(f"the costliest slot:\n  {describe_cost(costs[0])}\n")
    _print_response_times(scenario)
    if rows:
        print_table(("about", "topic", "status", ""), rows)


def _print_response_times(scenario: "Scenario") -> None:
    from ..scenarios.checks.computers import response_times
    from ..topologies.edges import few
    from .terminal import print_table

    rows = [
        (
            *(few(row.computers, 2), row.task, row.priority, row.period_s, row.execution_s, row.deadline_s),
            *(row.response_s, "met" if row.met else "can be missed"),
        )
        for row in response_times(scenario)
    ]
    if rows:
        headings = ("computer", "task", "priority", "period_s", "execution_s", "deadline_s", "response_s", "deadline")
        print_table(headings, rows, "worst response times, with the longest execution times")


@click.command("list")
@json_option
def list_command(as_json: bool) -> None:
    """List the shipped scenarios, and the laws, observers and filters that can be named."""
    from ..nodes.catalogue import GROUPS, find_part, installed, shipped
    from ..scenarios.reading.documents import shipped_names, title_of
    from .terminal import print_table

    listing = {"scenarios": {name: title_of(name) for name in shipped_names()}}
    for kind, group in GROUPS.items():
        ours = {name: (find_part(kind, name).__doc__ or "").partition("\n")[0] for name in shipped(kind)}
        listing[group] = dict.fromkeys(installed(kind), "From an installed package.") | ours
    if as_json:
        return print_json(listing)
    for group, entries in listing.items():
        if entries:
            print_table((group, ""), sorted(entries.items()))
    return None


def _complete_shipped(_ctx: click.Context, _param: click.Parameter, typed: str) -> list[str]:
    from ..scenarios.reading.documents import shipped_names

    return [name for name in shipped_names() if name.startswith(typed)]


@click.command("new")
@click.argument("name")
@click.option(
    "--from",
    "model",
    default="demo",
    show_default=True,
    shell_complete=_complete_shipped,
    help="The shipped scenario to copy.",
)
@click.option("--package", is_flag=True, help="Write a project in the folder NAME: a law, a scenario and a test.")
@json_option
def new_command(name: str, model: str, package: bool, as_json: bool) -> None:
    """Write NAME.yaml, a commented scenario to edit, or a project for your own law."""
    if not package:
        _new_scenario(name, model, as_json)
    elif click.get_current_context().get_parameter_source("model") is not click.core.ParameterSource.DEFAULT:
        raise click.UsageError("--package writes a scenario of its own, so it does not take --from")
    elif not name.strip():
        raise click.UsageError("NAME is empty: write a name such as my-gnc")
    else:
        _new_project(Path(name), as_json)


def _new_project(folder: Path, as_json: bool) -> None:
    import shlex

    from .project import write_project

    files = write_project(folder)
    if as_json:
        print_json({"path": str(folder / "scenario.yaml"), "files": list(map(str, files))})
    else:
        argument = shlex.quote(f"./{folder}" if str(folder).startswith("-") else str(folder))
        listed = "".join(f"  {file}\n" for file in files)
        click.echo(f"Wrote:\n{listed}Fly it: formflight run {argument}\nTest it: pytest {argument}")


def _new_scenario(name: str, model: str, as_json: bool) -> None:
    import shlex

    from ..scenarios.errors import ScenarioError, suggestion
    from ..scenarios.reading.documents import SHIPPED, shipped_names

    if model not in shipped_names():
        raise ScenarioError(f"there is no shipped scenario {model!r}: {suggestion(model, shipped_names())}")
    path = Path(name if name.endswith((".yaml", ".yml")) else f"{name}.yaml")
    if path.name in (".yaml", ".yml"):
        raise ScenarioError(f"{name!r} names no file: write a name such as my-formation")
    try:
        with path.open("xb") as file:
            file.write((SHIPPED / f"{model}.yaml").read_bytes())
    except FileExistsError:
        raise ScenarioError(f"{path} exists, and is left as it is: choose another name") from None
    except OSError as error:
        raise ScenarioError(f"cannot write {path}: {error.strerror}") from None
    if as_json:
        print_json({"path": str(path)})
    else:
        argument = shlex.quote(f"./{path}" if name.startswith("-") else str(path))
        click.echo(f"Wrote {path}. Edit it, then: formflight run {argument}")


@click.command("schema")
def schema_command() -> None:
    """Print the JSON Schema of a scenario, for editors."""
    from ..scenarios.schema import json_schema

    print_json(json_schema())
