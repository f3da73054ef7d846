import math

import numpy as np
import pytest
import yaml
from numpy.random import SeedSequence
from scipy import stats

from bbdist.exact.conditioned.designs import equiprobable_points
from bbdist.models.bridges.nonadaptive import NonadaptiveOptimisation
from testbed.processes import REPOSITORY
from tests.exact.conditioned.reference import ERROR_TABLES


def errors(count, **parameters):
    return NonadaptiveOptimisation(**parameters).sample(SeedSequence(5), count)["error"]


def plain_errors(times, start, end, variance, generator):
    """Section 5's procedure: each value given the one before and the end, then section 4's inversion."""
    path, lengths = np.full(times.shape, float(start)), np.diff(times)
    for k in range(1, times.shape[1]):
        share = lengths[:, k - 1] / (1 - times[:, k - 1])
        deviation = np.sqrt(variance * share * (1 - times[:, k]))
        path[:, k] = generator.normal(path[:, k - 1] + share * (end - path[:, k - 1]), deviation)
    roots = np.sqrt(np.diff(path) ** 2 - 2 * variance * lengths * np.log(generator.random(lengths.shape)))
    return path.min(axis=1) - (path[:, :-1] + path[:, 1:] - roots).min(axis=1) / 2


@pytest.mark.parametrize("strategy", ["equidistant", "random", "equiprobable"])
def test_the_law_against_the_papers_procedure(strategy):
    generator, count, bridge = np.random.default_rng(3), 100_000, {"start": 4, "end": 1, "variance": 3}
    times = np.tile(np.linspace(0, 1, 7), (count, 1))
    if strategy == "random":
        times[:, 1:-1] = np.sort(generator.random((count, 5)))
    elif strategy == "equiprobable":
        times[:, 1:-1] = equiprobable_points(5, **bridge)
    plain = plain_errors(times, **bridge, generator=generator)
    assert stats.ks_2samp(errors(count, n=5, strategy=strategy, **bridge), plain).pvalue > 1e-4


@pytest.mark.parametrize("strategy", ["equidistant", "random"])
@pytest.mark.parametrize(("n", "end"), [(0, 0), (1, -2), (7, 0.5), (200, 0), (3, 1e6)])
def test_the_mean_against_kacs_formula(strategy, n, end):
    parameters = {"n": n, "end": end, "strategy": strategy, "variance": 2}
    drawn = errors(2_000_000 // (n + 8), **parameters)
    assert abs(drawn.mean() - NonadaptiveOptimisation(**parameters).exact_mean("error")) < 4 * stats.sem(
        drawn
    )


def test_the_ratio_of_the_errors_tends_to_calvins():
    even, random = (
        NonadaptiveOptimisation(n=100_000, strategy=name).exact_mean("error")
        for name in ("equidistant", "random")
    )
    assert even / random == pytest.approx(0.8239, abs=1e-4)


@pytest.mark.parametrize(("end", "strategy"), ERROR_TABLES)
def test_against_tables_2_and_3_whose_configs_are_ten_times_narrower(end, strategy):
    config = REPOSITORY / "configs" / "alabert" / f"table-{3 if strategy == 'equiprobable' else 2}.yaml"
    samples = float(yaml.safe_load(config.read_text())["samples"])
    for power, interval in enumerate(ERROR_TABLES[end, strategy], 1):
        drawn = errors(20_000, n=2**power, end=end, strategy=strategy)
        centre, half_width = sum(interval) / 2e4, (interval[1] - interval[0]) / 2e4
        assert abs(drawn.mean() - centre) < 4 * math.hypot(half_width / 1.96, stats.sem(drawn))
        assert 1.96 * drawn.std() / math.sqrt(samples) < half_width / 10
