"""However an order is cut, and whichever children die on the way, exactly the calls at fault fail."""

from types import SimpleNamespace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from bbdist import Variable
from bbdist.pipeline.cases.failures import CRASH, NOT_DRAWN, failed_with
from bbdist.pipeline.cases.sampler import Failure, Order, Watch
from bbdist.pipeline.usercode.drawing import Stretch
from bbdist.pipeline.usercode.session import Session, _Interruption

VARIABLES = {"x": Variable(description="the sample's number")}
blocks = st.sets(st.integers(0, 30), max_size=6)


class ScriptedSession(Session):
    """A session whose child crashes in some blocks always, and in others once."""

    def __init__(self, always, once, cost):
        super().__init__(None, SimpleNamespace(mark=None), VARIABLES, Watch(), cost)
        self.always, self.once = always, set(once)

    def _draw_stretch(self, order, *, is_suspect):
        for block in range(order.start // order.block_size, -(-order.stop // order.block_size)):
            if block in self.always | self.once:
                self.once.discard(block)
                raise _Interruption(Failure(max(block * order.block_size, order.start), CRASH, ""), 2)
        return Stretch({"x": np.arange(order.start, order.stop, dtype=float)}, VARIABLES, {}, None)


@settings(max_examples=300)
@given(
    st.integers(1, 7),
    st.integers(0, 20),
    st.integers(1, 60),
    st.integers(1, 70),
    blocks,
    blocks,
    st.sampled_from([None, 1, 0.03]),
)
def test_exactly_the_calls_that_always_crash_fail(size, start, count, budget, always, once, cost):
    order = Order(None, size, start, start + count, counted=start + budget, allowed_failures=count)
    samples = ScriptedSession(always, once, cost).draw(order).samples
    numbers = np.arange(order.start, order.stop)
    crashes = np.isin(numbers // size, list(always))
    is_beyond = numbers // size > (order.counted - 1) // size
    left_undrawn = is_beyond & (crashes & is_beyond).any()
    np.testing.assert_array_equal(failed_with(samples, CRASH), crashes & ~is_beyond)
    np.testing.assert_array_equal(failed_with(samples, NOT_DRAWN), left_undrawn)
    np.testing.assert_array_equal(samples["x"], np.where(crashes | left_undrawn, np.nan, numbers))
