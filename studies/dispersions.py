"""The distributions that a key can be drawn from, and the draws."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from ..scenarios.errors import suggestion
from .cases import tidy

# Each distribution's parameters, and the rule for them.
DISTRIBUTIONS: dict[str, tuple[str, str, Callable[..., bool]]] = {
    "uniform": ("low, high", "low < high", lambda low, high: low < high),
    "log-uniform": ("low, high", "0 < low < high", lambda low, high: 0 < low < high),
    "integers": ("low, high", "whole numbers, low < high", lambda low, high: low < high and low % 1 == high % 1 == 0),
    "triangular": ("low, mode, high", "low <= mode <= high", lambda low, mode, high: low <= mode <= high > low),
    "normal": ("mean, sigma", "sigma > 0", lambda _, sigma: sigma > 0),
    "truncated-normal": ("mean, sigma, low, high", "sigma > 0, low < high", lambda _, sigma, a, b: sigma > 0 < b - a),
    "log-normal": ("median, log_sigma", "both above 0", lambda median, sigma: median > 0 < sigma),
}
_LEAST_SOBOL_SAMPLES = 32  # for more than two keys


@dataclass(frozen=True)
class Dispersion:
    name: str
    parameters: tuple[float, ...]

    def __str__(self) -> str:
        return f"{self.name}({', '.join(f'{number:.12g}' for number in self.parameters)})"

    def quantiles(self, shares: Sequence[float]) -> list[float]:
        from scipy import stats

        match self.name, self.parameters:
            case "uniform", (low, high):
                shape = stats.uniform(low, high - low)
            case "log-uniform", (low, high):
                shape = stats.loguniform(low, high)
            case "integers", (low, high):
                return [int(min(low + share * (high - low + 1) // 1, high)) for share in shares]
            case "triangular", (low, mode, high):
                shape = stats.triang((mode - low) / (high - low), low, high - low)
            case "truncated-normal", (mean, sigma, low, high):
                shape = stats.truncnorm((low - mean) / sigma, (high - mean) / sigma, mean, sigma)
            case "log-normal", (median, log_sigma):
                shape = stats.lognorm(log_sigma, scale=median)
            case _:
                shape = stats.norm(*self.parameters)
        return [tidy(number) for number in shape.ppf(shares)]


def dispersion(name: str, numbers: list[float]) -> Dispersion:
    """Raises ValueError."""
    if name not in DISTRIBUTIONS:
        raise ValueError(f"there is no distribution {name!r}: {suggestion(name, DISTRIBUTIONS)}")
    parameters, rule, holds = DISTRIBUTIONS[name]
    if len(numbers) != len(parameters.split()) or not holds(*numbers):
        raise ValueError(f"write {name}({parameters}), with {rule}")
    return Dispersion(name, tuple(numbers))


def suits_sobol(keys: int, samples: int) -> bool:
    """The first 2^keys points of the sequence have each combination of low and high halves (Sobol's property A)."""
    return keys <= 2 or samples >= max(_LEAST_SOBOL_SAMPLES, 2**keys)


def draw(dispersions: Mapping[str, Dispersion], samples: int, seed: int) -> list[dict[str, float]]:
    """The start of a scrambled Sobol sequence, or a Latin hypercube if the samples are too few for so many keys.

    A short Sobol sequence ties its later dimensions together: two keys may be above their medians in exactly the same
    samples, and then no interval holds. A Latin hypercube's variance is at most n / (n - 1) times that of n independent
    draws, whatever the number of keys (Owen, SIAM Journal on Numerical Analysis, 1997).
    """
    from scipy.stats import qmc

    if suits_sobol(len(dispersions), samples):
        points = qmc.Sobol(len(dispersions), rng=seed).random_base2((samples - 1).bit_length())[:samples]
    else:
        points = qmc.LatinHypercube(len(dispersions), rng=seed).random(samples)
    columns = [each.quantiles(shares) for each, shares in zip(dispersions.values(), points.clip(1e-12).T, strict=True)]
    return [dict(zip(dispersions, row, strict=True)) for row in zip(*columns, strict=True)]
