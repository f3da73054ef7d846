import numpy as np
import pytest
import yaml
from pydantic import ValidationError
from scipy import stats

from bbdist.models.bridges.finite_sample import FiniteSampleCusum
from bbdist.models.registry import model_types
from tests.data.changepoint.reference import plain_cusum
from tests.support import REPOSITORY


def draw(count, **parameters):
    return FiniteSampleCusum(**parameters).sample(np.random.SeedSequence(5), count)["max"]


@pytest.mark.parametrize("sigma", ["known", "sample", "residual"])
@pytest.mark.parametrize(
    ("n", "dimension", "gamma", "eta"), [(9, 1, 0.5, 0), (20, 3, 0.25, 0.15), (5, 2, 0, 0)]
)
def test_samples_against_the_plain_formula_on_the_same_normals(sigma, n, dimension, gamma, eta):
    normals = np.random.default_rng(np.random.SeedSequence(5)).standard_normal((20, dimension, n))
    expected = [
        plain_cusum(x.T, gamma, eta, np.eye(dimension) if sigma == "known" else sigma)[0] for x in normals
    ]
    assert draw(20, n=n, dimension=dimension, gamma=gamma, eta=eta, sigma=sigma) == pytest.approx(expected)


def test_known_sigma_against_the_multivariate_normal_cdf():
    t = np.arange(1, 5) / 5
    bridge = stats.multivariate_normal(cov=np.minimum.outer(t, t) - np.outer(t, t), seed=0)
    bound = 1.2 * (t * (1 - t)) ** 0.25
    expected = bridge.cdf(bound, lower_limit=-bound)
    found = np.mean(draw(400_000, n=5, gamma=0.25, sigma="known") <= 1.2)
    assert found == pytest.approx(expected, abs=4 * np.sqrt(expected * (1 - expected) / 400_000))


def test_single_split_against_hotellings_law():
    squares = draw(50_000, n=10, dimension=3, gamma=0.5, eta=0.45, sigma="residual") ** 2
    assert stats.kstest(squares * (10 - 3 - 1) / (3 * (10 - 2)), stats.f(3, 6).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    "parameters", [{"n": 2}, {"n": 5, "eta": 0.45}, {"n": 10**8}, {"n": 5, "dimension": 4}]
)
def test_impossible_parameters(parameters):
    with pytest.raises(ValidationError):
        FiniteSampleCusum(gamma=0.25, **parameters)


def test_shipped_config_names_a_valid_model():
    config = yaml.safe_load((REPOSITORY / "configs" / "finite-sample.yaml").read_text())
    model = model_types()[config["model"]["type"]]
    assert [model(**config["model"], n=n).n for n in config["sweep"]["n"]] == config["sweep"]["n"]
