import numpy as np
import pytest
from numpy.random import SFC64, SeedSequence
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import bbdist
from bbdist.models.bridges.conditioned_bridge import ConditionedBridgeModel
from bbdist.models.bridges.conditioned_bridge.sampler import WIDTH, fill_exponentials
from testbed.plain_numpy import numpy_samples
from tests.exact.conditioned.reference import CORNERS, FOUR, equation_6

COUNT = 400_000
LEVEL = 1e-4
QUANTILES = np.array([0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999])


def assert_counts_fit(counts, probabilities):
    """Each count against its binomial law, with Bonferroni's correction."""
    law = stats.binom(COUNT, probabilities)
    assert np.all(np.minimum(law.cdf(counts), law.sf(counts - 1)) > LEVEL / (2 * np.size(counts)))


def test_exponentials_against_numpys_generator_and_logarithm():
    state, drawn = SeedSequence(1).generate_state(4 * WIDTH, np.uint64), np.empty((2000, WIDTH))
    initial = state.reshape(4, WIDTH).copy()
    for row in drawn:
        fill_exponentials(state, row)
    for lane in (0, 7, WIDTH - 1):
        generator = SFC64()
        generator.state = generator.state | {"state": {"state": initial[:, lane]}}
        uniforms = ((generator.random_raw(len(drawn)) >> np.uint64(12)) + 0.5) / 2**52
        assert_allclose(drawn[:, lane], -np.log(uniforms), rtol=1e-15)


@pytest.mark.parametrize("points", CORNERS.values(), ids=CORNERS)
def test_each_variable_against_its_exact_law(points):
    model = ConditionedBridgeModel(**points)
    samples = model.sample(SeedSequence(6), COUNT)
    interval, probabilities = samples.pop("interval"), model.exact_frequencies("interval")
    assert_counts_fit(np.bincount(interval, minlength=len(probabilities)), probabilities)
    for name, drawn in samples.items():
        assert_counts_fit((drawn[:, None] <= model.exact_law(name).ppf(QUANTILES)).sum(axis=0), QUANTILES)
        assert abs(drawn.mean() - model.exact_mean(name)) < 4.5 * stats.sem(drawn)
    edges, times = np.array([*model.times, model.horizon or np.inf]), list(samples.values())[1]
    assert np.all((edges[interval] <= times) & (times <= edges[interval + 1]))


def test_the_joint_law_against_equation_6():
    times, values = [0, 0.4, 1], [0.1, 0, 0.3]
    samples = ConditionedBridgeModel(times=times, values=values).sample(SeedSequence(7), COUNT)
    y_edges, t_edges = np.array([-1.5, -0.6, -0.4, -0.25, -0.1]), np.linspace(0, 1, 11)
    nodes, weights = special.roots_sh_legendre(40)
    y = (y_edges[:-1, None] + np.diff(y_edges)[:, None] * nodes).reshape(-1, 1)
    t = (t_edges[:-1, None] + 0.1 * nodes).ravel()
    first = equation_6(y, t[t < 0.4], 0, 0.4, 0.1, 0) * (1 - np.exp(2 * y * (0.3 - y) / 0.6))
    second = equation_6(y, t[t > 0.4], 0.4, 1, 0, 0.3) * (1 - np.exp(2 * y * (0.1 - y) / 0.4))
    density = np.hstack([first, second]).reshape(4, 40, 10, 40)
    cells = np.einsum("iajb,a,b,i->ij", density, weights, weights, 0.1 * np.diff(y_edges))
    assert_counts_fit(np.histogram2d(samples["min"], samples["argmin"], [y_edges, t_edges])[0], cells)


def test_the_benchmarks_baseline_draws_the_same_law():
    values = [0, 0.1, 0.2, 0.3, 0.4]
    ours = ConditionedBridgeModel(times=FOUR, values=values).sample(SeedSequence(8), 50_000)
    for drawn, plain in zip(
        ours.values(), numpy_samples(np.array(FOUR), np.array(values), 50_000), strict=True
    ):
        assert stats.ks_2samp(drawn, plain, method="asymp").pvalue > LEVEL


def test_samples_depend_on_the_stream_alone():
    model, stream = ConditionedBridgeModel(**CORNERS["free end"]), SeedSequence(1, spawn_key=(2,))
    first, again = model.sample(stream, 300), model.sample(stream, 300)
    other = model.sample(SeedSequence(1, spawn_key=(3,)), 300)
    for name, variable in model.variables().items():
        assert_array_equal(first[name], again[name])
        assert (first[name].dtype, first[name].shape) == (variable.dtype, (300,))
    assert len({*first["min"], *other["min"]}) == 600


def test_a_run_reports_all_three_variables_beside_the_exact_values(store):
    model = {"type": "conditioned_bridge", "times": FOUR, "values": [0, 0.1, 0.2, 0.3, 0.4]}
    (case,) = bbdist.run({"seed": 1, "model": model, "samples": 50_000}, store=store).cases
    assert {found.variable for found in case.quantiles} == {"min", "argmin"}
    assert [found.category for found in case.frequencies] == [0, 1, 2, 3]
    assert all(found.compatible for found in (*case.quantiles, *case.means, *case.frequencies))


def test_a_config_with_unsorted_times_is_refused(store):
    model = {"type": "conditioned_bridge", "times": [0, 2, 1], "values": [0, 0, 0]}
    with pytest.raises(bbdist.InputError, match=r"model\.times.*increasing order"):
        bbdist.run({"model": model, "samples": 10}, store=store)
    assert not store.exists()
