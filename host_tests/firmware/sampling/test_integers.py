"""The fast path's means and the integer gains, against the same sums in floats."""

from array import array
from statistics import fmean, pstdev

import pytest
from hypothesis import given
from hypothesis import strategies as st

from packwarden.runtimes.loader import Loader

raw, Gain = Loader().load("bms.sampling.fastpath"), Loader().load("bms.sampling.gain").Gain
counts = st.integers(0, 4095)


@given(st.floats(1e-4, 60), st.sampled_from((1, -1)), st.integers(-(1 << 22) + 1, (1 << 22) - 1))
def test_a_gain_is_a_product_that_stays_in_the_small_integers(size, sign, value):
    gain = Gain(sign * size)
    assert gain.of(value) == pytest.approx(sign * size * value, rel=2e-5, abs=1.1)
    assert abs((value >> 8) * gain.times) <= 1 << 30


@given(st.lists(st.lists(st.tuples(counts, counts), min_size=1, max_size=200), min_size=1, max_size=3))
def test_each_average_is_of_the_samples_since_the_last(batches):
    fast, ring, head = raw.FastPath(lambda cause: None), array("H", bytes(1024)), 0
    fast.use_ring(ring, 2, 0, 1)
    fast.words[raw.CENTRE] = 2048
    for batch in batches:
        for ring[head], ring[head + 1] in batch:
            head = (head + 2) % len(ring)
        fast.run(head)
        assert raw.average(fast.words) == len(batch)
        currents, links = zip(*batch, strict=True)
        assert fast.words[raw.CURRENT_MEAN] / 256 == pytest.approx(fmean(currents), abs=0.002)
        assert fast.words[raw.LINK_MEAN] / 256 == pytest.approx(fmean(links), abs=0.004)
        # The squares are summed in units of 64, and the mean is taken in eighths of a count.
        assert (fast.words[raw.RIPPLE] / 256) ** 2 == pytest.approx(pstdev(currents) ** 2, rel=0.01, abs=620)
    assert raw.average(fast.words) == 0
