import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy import stats

from bbdist.models.charts import GaussianCusum, PoissonCusum, SurvivalCusum
from bbdist.models.charts.walks import draws
from bbdist.models.charts.walks.base import HEIGHT, PEAK, TIME, draw_seeds
from bbdist.models.charts.walks.survival_events import COUNT
from tests.models.charts.plain_survival import survival_maxima

WARD = {"arrival_rate": 0.5, "horizon": 20, "scale": 8}
SURVIVAL_CHARTS = [
    SurvivalCusum(**WARD, hazard_ratio=2),
    SurvivalCusum(**WARD, hazard_ratio=0.5, follow_up=6, risks=(0.3, 4), shares=(3, 1)),
    SurvivalCusum(**WARD, hazard_ratio=3, shape=0.5, follow_up=10, risks=(0.5, 1, 2)),
    SurvivalCusum(**WARD, hazard_ratio=0.4, shape=3),
]


def maxima(chart, count):
    return chart.sample(np.random.SeedSequence(1), count)["max"]


def same_law(first, second):
    # Rounding joins the atoms, which two programs compute to different last bits.
    return stats.ks_2samp(first.round(9), second.round(9), method="asymp").pvalue > 1e-3


@pytest.mark.parametrize(("draw", "law"), [(draws.normal, stats.norm), (draws.exponential, stats.expon)])
def test_the_ziggurats_against_scipy_into_the_tails(draw, law):
    @njit
    def many(count):
        seed, values = np.uint64(1), np.empty(count)
        for index in range(count):
            seed, values[index] = draw(seed)
        return values

    tails = np.geomspace(1e-5, 3e-3, 8)
    edges = np.concatenate([[0], tails, np.linspace(0.01, 0.99, 50), 1 - tails[::-1], [1]])
    counts = np.histogram(many(4_000_000), law.ppf(edges))[0]
    assert stats.chisquare(counts, 4_000_000 * np.diff(edges)).pvalue > 1e-3


@pytest.mark.parametrize(
    "chart",
    [
        PoissonCusum(rate=1, horizon=100),
        PoissonCusum(rate=4, horizon=30, reference=5.77),
        PoissonCusum(rate=900, horizon=5, reference=910.5),
        PoissonCusum(rate=0.01, horizon=50, reference=1 / 3),
        GaussianCusum(horizon=50),
        GaussianCusum(horizon=30, reference=0, sides=2),
        GaussianCusum(horizon=20, reference=0.25, sides=2, shift=-0.2),
    ],
    ids=str,
)
def test_plain_maxima_against_the_exact_law(chart):
    found, law = maxima(chart, 200_000), chart.exact_law("max")
    for height in law.ppf([0.1, 0.5, 0.9, 0.999]):
        assert stats.binomtest(int((found > height).sum()), len(found), law.sf(height)).pvalue > 1e-4


@pytest.mark.parametrize("chart", SURVIVAL_CHARTS)
def test_survival_against_its_definition(chart):
    assert same_law(maxima(chart, 100_000), survival_maxima(chart, 10_000, np.random.default_rng(2)))


@pytest.mark.parametrize("chart", SURVIVAL_CHARTS)
@pytest.mark.parametrize("stop", ["time", "height"])
def test_stopping_and_copying_a_survival_chart_keeps_its_law(chart, stop):
    walk, rng, whole = chart.new_walk(), np.random.default_rng(3), maxima(chart, 60_000)
    states = walk.start(40_000)
    limits = (walk.horizon / 2, np.inf) if stop == "time" else (walk.horizon, np.quantile(whole, 0.3))
    walk.advance(states, draw_seeds(rng, len(states)), *limits)
    assert same_law(walk.continued_peaks(states, draw_seeds(rng, len(states)))[0], whole)


def test_copies_of_those_at_risk_have_futures_of_their_own():
    walk = SurvivalCusum(arrival_rate=1, horizon=10, scale=5, hazard_ratio=0.5).new_walk()
    rng, origin = np.random.default_rng(4), walk.start(1)
    walk.advance(origin, draw_seeds(rng, 1), 0.98 * walk.horizon, np.inf)
    origin[:, HEIGHT] = origin[:, PEAK] = 50
    peaks = walk.continued_peaks(origin, draw_seeds(rng, 4000))[0]
    # With the exits kept, copies without an arrival would agree: four in five. Anew, they also need no failure.
    uneventful = np.exp(-0.2 * (1 + origin[0, COUNT] / 5))
    assert stats.binomtest(np.unique(peaks, return_counts=True)[1].max(), 4000, uneventful).pvalue > 1e-3


@given(
    st.sampled_from(
        [*SURVIVAL_CHARTS, PoissonCusum(rate=2, horizon=9, reference=2.1), GaussianCusum(horizon=9)]
    ),
    st.integers(0, 2**32),
)
def test_a_replay_stops_at_the_first_passage(chart, seed):
    walk, seeds = chart.new_walk(), draw_seeds(np.random.default_rng(seed), 50)
    peaks = walk.continued_peaks(walk.start(1), seeds)[0]
    level, states = np.sort(peaks)[35], walk.start(50)
    walk.advance(states, seeds, walk.horizon, level)
    passed = peaks >= level
    assert (states[passed, HEIGHT] >= level).all()
    assert (states[~passed, TIME] == walk.horizon).all()
    assert (states[~passed, PEAK] == peaks[~passed]).all()
