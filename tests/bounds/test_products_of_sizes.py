"""`Sizes.times` encloses a product of non-negative matrices at any scale."""

from fractions import Fraction

import numpy as np
import pytest

from exactqr._bounds.sizes import Sizes


@pytest.mark.parametrize("order", [1, 2])
def test_each_entry_is_enclosed_tightly(order):
    left, right = np.random.default_rng(0).integers(-3, 3, (2, 40))
    for shift in (0, 3000):
        found = Sizes.powers(np.r_[left + shift, -np.inf]).times(
            Sizes.powers(np.r_[right, np.inf]).T, order
        )
        true = sum(Fraction(2) ** int(order * x) for x in left + right + shift)
        assert found.worst().low ** order < true < found.worst().high ** order
        assert found.worst().agree_to(8)
