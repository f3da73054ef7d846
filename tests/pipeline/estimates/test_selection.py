import math
import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from bbdist.errors import BBDistError
from bbdist.models.base import Variable
from bbdist.pipeline.estimates.survey import Survey, kernel_input
from bbdist.pipeline.estimates.tally import MAX_CELLS, RankSearch, Tally


def survey_of(pieces):
    whole = Survey(Variable(description=""))
    for piece in pieces:
        part = Survey(Variable(description=""))
        part.add(piece)
        whole.merge(part)
    return whole


def select(values, ranks, pieces=3):
    """The order statistics, and the number of cells in each pass after the first."""
    pieces = [piece for piece in np.array_split(values, pieces) if len(piece)]
    selection, sizes = RankSearch(ranks, survey_of(pieces).tally), []
    while not selection.finished:
        tally = Tally()
        for piece in pieces:
            part = Tally()
            selection.windows().count_into(part, kernel_input(piece))
            tally.merge(part)
        selection.narrow(tally)
        sizes.append(len(tally.counted()[0]))
    return selection.order_statistics(), sizes


@given(
    arrays("f8", st.integers(1, 60), elements=st.floats(-1e100, 1e100))
    | arrays("f4", st.integers(1, 60), elements=st.floats(width=32, allow_nan=False, allow_infinity=False))
    | arrays("i4", st.integers(1, 60), elements=st.integers(-3, 3))
)
def test_every_rank_against_a_full_sort(values):
    found, _ = select(values, range(1, len(values) + 1))
    assert list(found.values()) == np.sort(values).tolist()


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, size: 1e9 + rng.normal(size=size),
        lambda rng, size: rng.normal(size=size) * 10.0 ** rng.uniform(-300, 100, size),
        lambda rng, size: np.where(rng.random(size) < 0.5, 1.0, 1 + 1e-9 * rng.random(size)),
    ],
    ids=["all in one cell", "too many cells", "a tie inside a crowd"],
)
def test_more_values_than_a_tally_holds_against_a_full_sort(draw):
    rng = np.random.default_rng(1)
    values = draw(rng, 4 * MAX_CELLS)
    ranks = sorted({1, len(values), *rng.integers(1, len(values), 500).tolist()})
    found, sizes = select(values, ranks, pieces=7)
    assert list(found.values()) == np.sort(values)[np.array(ranks) - 1].tolist()
    assert max(sizes) <= MAX_CELLS


def test_moments_keep_their_digits_far_from_zero_and_do_not_depend_on_the_order():
    deviations = np.random.default_rng(2).integers(-1000, 1000, 5000) / 1024
    pieces = np.array_split(1e9 + deviations, 9)
    found = survey_of(pieces).statistics()
    assert found.mean == pytest.approx(1e9 + math.fsum(deviations) / 5000, abs=3e-7)
    assert found.std == pytest.approx(deviations.std(ddof=1), rel=1e-7)
    assert survey_of(pieces[::-1]).statistics() == found


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize(("centre", "first"), [(0, 0.3), (-1e5, -1e5), (1e5, 1e5 + 2), (-3, 1e7), (3, -1e7)])
def test_moments_that_are_rounded_by_blocks_against_exact_fractions(dtype, centre, first):
    values = np.append(first, np.random.default_rng(3).normal(centre, size=10_006)).astype(dtype)
    survey = Survey(Variable(description=""), block_size=4096)
    survey.add(values)
    found, plain = survey.statistics(), values.tolist()
    assert (found.minimum, found.maximum) == (min(plain), max(plain))
    assert found.std == pytest.approx(statistics.stdev(plain), rel=1e-10)
    assert found.mean == pytest.approx(statistics.mean(plain), rel=1e-15, abs=1e-12 * found.std)


@pytest.mark.parametrize("bad", [np.nan, -np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("block_size", [None, 300])
def test_a_value_that_is_not_finite_is_refused_and_leaves_no_trace(bad, block_size):
    values = np.linspace(-1, 1, 1000, dtype="f4")
    with pytest.raises(BBDistError, match="not finite, for 'height'"):
        Survey(Variable(description="height"), block_size).add(np.insert(values, 777, bad))
    assert survey_of([values]).tally.counted()[1].sum() == 1000
