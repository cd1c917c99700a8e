from zlib import crc32

import numpy as np
import pytest

from tacline.core.replicates.streams import Streams


@pytest.mark.parametrize(("seed", "block", "year"), [(0, 0, 0), (1, 7, 2020), (2**53, 199, 1)])
def test_a_stream_is_numpys_child_of_the_seed(seed, block, year):
    child = np.random.SeedSequence(seed, spawn_key=(block, crc32(b"index"), year))
    expected = np.random.default_rng(child).random(3)
    np.testing.assert_array_equal(Streams(seed, block, 3).uniform("index", year), expected)
