"""The shifted lognormal and the beta distribution have what they were given."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sklearn_relia.exceptions import InputError
from sklearn_relia.inputs import beta, lognormal


@given(st.floats(-50, 90), st.floats(1, 30))
def test_a_shifted_lognormal_has_its_moments_and_its_bound(shift, std):
    law = lognormal(mean=100, std=std, shift=shift)
    assert (law.mean(), law.std(), law.support()[0]) == pytest.approx((100, std, shift))


@pytest.mark.parametrize("shift", [-40, 200])
@pytest.mark.parametrize("fractile", [0.05, 0.98])
@pytest.mark.parametrize("scatter", [{"std": 25}, {"coef_of_variation": 0.07}])
def test_it_has_its_characteristic_value(scatter, fractile, shift):
    law = lognormal(characteristic=355, fractile=fractile, shift=shift, **scatter)
    assert law.cdf(355) == pytest.approx(fractile)
    assert law.std() == pytest.approx(scatter.get("std", 0.07 * law.mean()))


@given(st.floats(22, 43), st.floats(0.1, 5))
def test_a_beta_distribution_has_its_moments_and_its_bounds(mean, std):
    law = beta(mean=mean, std=std, low=20, high=45)
    assert (law.mean(), law.std(), *law.support()) == pytest.approx((mean, std, 20, 45))


@pytest.mark.parametrize(
    ("family", "given", "words"),
    [
        (lognormal, {"mean": 5, "shift": 6}, "above shift"),
        (lognormal, {"characteristic": 5, "fractile": 0.05, "shift": 6}, "no mean"),
        (beta, {"mean": 2}, "between low"),
        (beta, {"mean": 0.5}, "below 0.5"),
    ],
)
def test_what_cannot_be_is_named(family, given, words):
    with pytest.raises(InputError, match=words):
        family(std=1, **given)
