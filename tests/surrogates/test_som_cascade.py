import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.metrics import adjusted_rand_score, pairwise_distances_argmin

from sklearn_relia.surrogates import CascadeForwardRegressor, SOMCascadeRegressor

X = np.random.default_rng(0).normal(size=(60, 6))


def test_the_cluster_number_is_an_input_of_the_network():
    rng = np.random.default_rng(0)
    side = np.arange(100) % 2
    rows = (side[:, None] + 0.15 * rng.normal(size=(100, 3))) * [1e-6, 1, 1e6]
    # With no hidden layer, only the cluster number can give the step exactly.
    model = SOMCascadeRegressor((), map_shape=(1, 2), random_state=0).fit(rows, side)
    assert adjusted_rand_score(model.predict_cluster(rows), side) == 1
    assert model.coefs_[0].shape == (4, 1)
    assert np.abs(model.predict(rows) - side).max() < 1e-6
    plain = CascadeForwardRegressor((), random_state=0).fit(rows, side)
    assert np.abs(plain.predict(rows) - side).max() > 0.1


def test_the_map_is_ordered_and_learns_from_every_row():
    x = np.linspace(0, 1, 5000)[:, None]
    model = SOMCascadeRegressor(1, map_shape=(1, 4), max_iter=1, random_state=0)
    centers = model.fit(x, x[:, 0]).cluster_centers_[:, 0]
    assert abs(np.sign(np.diff(centers)).sum()) == 3
    assert np.ptp(centers) > 0.5


def test_clusters_are_nearest_nodes_whatever_the_units():
    model = SOMCascadeRegressor(max_iter=1, random_state=0).fit(X, X[:, 0])
    std = X.std(axis=0)
    nearest = pairwise_distances_argmin(X / std, model.cluster_centers_ / std)
    assert_array_equal(model.predict_cluster(X), nearest)
    other = X * np.logspace(-9, 9, 6)
    assert_array_equal(model.fit(other, X[:, 0]).predict_cluster(other), nearest)


def test_random_sizes_cover_the_papers_ranges():
    model = SOMCascadeRegressor(max_width="n_features", max_iter=1)
    layers, maps = set(), set()
    for seed in range(60):
        model.set_params(random_state=seed).fit(X, X[:, 0])
        layers.add(model.hidden_layer_sizes_)
        maps.add(model.map_shape_)
    assert layers == {(w,) * depth for w in (3, 4, 5, 6) for depth in (1, 2)}
    assert {side for shape in maps for side in shape} == {1, 2, 3, 4}
    assert (1, 1) not in maps


@pytest.mark.parametrize("shape", [(2,), (2, 0), (1, 2, 3)])
def test_bad_map_shape(shape):
    with pytest.raises(ValueError, match="map_shape must"):
        SOMCascadeRegressor(map_shape=shape).fit(X, X[:, 0])
