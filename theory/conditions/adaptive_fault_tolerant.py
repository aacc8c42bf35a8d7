"""Li 2020, Theorems 1 and 2, with the same proof for a graph that is not balanced, and what sampling adds."""

from collections.abc import Iterator, Sequence
from math import inf, isclose

from ...scenarios.facts.links import delays, gaps
from ...scenarios.findings import Finding
from ...scenarios.scenario import Scenario
from ...topologies.edges import edge_name
from ._facts import assumed, degrees, effectiveness, heard_edges, idealisations, judged, period_s, strangers

_NAME = "adaptive-fault-tolerant"
_QUIET_SIGMA_PER_S = 0.03  # times the tick: measured with the default gains


def conditions(scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    gains = {name: scenario.followers[name].law.settings for name in followers}
    edges = heard_edges(scenario, followers)
    into, out_of = degrees(edges)

    who = max(gains, key=lambda name: abs(into[name] - out_of[name]))
    balanced = isclose(into[who], out_of[who])
    found = "it is" if balanced else f"{who} hears with weight {into[who]:g} and is heard with {out_of[who]:g}"
    yield judged(_NAME, "graph", balanced, f"the graph must be balanced; {found}")
    yield from strangers(_NAME, scenario, followers)

    rates = {edge: delay.rate for edge, delay in delays(scenario, edges).items()}
    rate = max(rates.values(), default=0.0)
    where = f" on {edge_name(max(rates, key=rates.__getitem__))}" if rate else ""
    yield judged(_NAME, "delay rate", rate < 1, f"(46): a delay must grow at a rate below 1; it is {rate:.3g}{where}")
    for topic, source, outgoing in (("gains", "(47)", into), ("gains, any graph", "the proof without balance", out_of)):
        needs = {name: (outgoing[name] / (1 - rate) - into[name]) / 2 if rate < 1 else inf for name in gains}
        who = max(gains, key=lambda name: needs[name] / gains[name].lambda_kg_s)
        given = gains[who].lambda_kg_s
        text = f"lambda must exceed {needs[who]:.3g} at {who}; it is {given:g}" if rate < 1 else "no lambda meets it"
        yield judged(_NAME, topic, given > needs[who], f"{source}: {text}")
    yield assumed(_NAME, "loss", "a sample that is held ages at the rate 1, so none may be", gaps(scenario, edges))

    yield effectiveness(_NAME, scenario, followers)
    lasting = any(each.sigma_floor or not each.sigma_decay_per_s for each in gains.values())
    departures = ["it does not decay to zero, so the proof only bounds the errors"] if lasting else []
    yield assumed(_NAME, "sigma", "sigma must have a finite integral", departures)
    yield from idealisations(_NAME, scenario, followers)

    periods_s = {name: period_s(scenario, name) for name in gains}
    sigmas = {name: each.sigma(scenario.settings.duration_s) for name, each in gains.items()}
    who = min(gains, key=lambda name: sigmas[name] / periods_s[name])
    quiet = _QUIET_SIGMA_PER_S * periods_s[who]
    text = f"as a rule of thumb against chatter, sigma should stay above {quiet:.2g}; it ends at {sigmas[who]:.2g}"
    yield judged(_NAME, "tick", sigmas[who] >= quiet, text)
    loop = max(
        each.initial_beta * (each.lambda_kg_s + into[name]) * periods_s[name] / scenario.followers[name].mass_kg
        for name, each in gains.items()
    )
    text = f"beta (lambda + weights) dt / m should stay below 2; it starts at {loop:.2g}, and grows with beta"
    yield judged(_NAME, "loop gain", loop < 2, text)
