"""Inputs that are categories. Each family is drawn anew for each seed.

Pf is the sum over the categories of a closed form. The first four families guided
how the surrogate treats categories. Nothing was tuned on the others.
"""

from itertools import product

import numpy as np
from _hard import Draw, generator
from scipy.special import ndtr, ndtri

from sklearn_relia import InputModel
from sklearn_relia.inputs import categorical, lognormal, normal


def shuffled_labels(rng, n):
    return [f"case {i}" for i in rng.permutation(n)]


def positions(labels, column):
    return np.array([labels.index(label) for label in column])


def unit_rows(A):
    return A / np.linalg.norm(A, axis=1, keepdims=True)


def with_one_rare(rng, n, chance):
    """Return probabilities of which the first is `chance`."""
    return np.r_[chance, (1 - chance) * rng.dirichlet(np.full(n - 1, 2.0))]


def planes(rng, chances, betas, directions, scales, second=None):
    """Return a problem in which each category fails beyond a plane of its own.

    The first also fails beyond a `second` plane, which is at right angles to that.
    """
    labels, d = shuffled_labels(rng, len(chances)), directions.shape[1]
    marginals = {f"x{j}": normal(mean=10, std=2) for j in range(d)}
    case = categorical(dict(zip(labels, chances, strict=True)))

    def g(case, **columns):
        k, U = positions(labels, case), (np.column_stack([*columns.values()]) - 10) / 2
        margin = betas[k] - np.sum(directions[k] * U, axis=1)
        if second:
            other = np.minimum(margin, second[0] - U @ second[1])
            margin = np.where(k == 0, other, margin)
        return scales[k] * margin

    safe = ndtr(betas)
    safe[0] *= ndtr(second[0]) if second else 1
    return Draw(g, InputModel(marginals | {"case": case}), chances @ (1 - safe))


def three_supports(rng):
    """One normal load, with a capacity and a lever for each of three categories."""
    chances, betas = rng.dirichlet([3, 3, 3]), rng.uniform(2.5, 4, 3)
    return planes(rng, chances, betas, np.ones((3, 1)), rng.uniform(0.5, 2, 3))


def rare_among_twelve(rng):
    """Four inputs. A category of probability 1e-4 has most of Pf."""
    betas = np.r_[rng.uniform(0, 1.3), rng.uniform(4.7, 5.5, 11)]
    directions = unit_rows(rng.uniform(0.3, 1, 4) + rng.normal(0, 0.1, (12, 4)))
    chances = with_one_rare(rng, 12, 1e-4)
    return planes(rng, chances, betas, directions, rng.uniform(0.8, 1.25, 12))


def three_curves(rng):
    """One normal load, to a power that each of three categories has, in either tail."""
    labels, chances = shuffled_labels(rng, 3), rng.dirichlet([2, 2, 2])
    betas, powers = rng.uniform(2.3, 4, 3), rng.uniform(0.5, 3, 3)
    signs = rng.choice([1, 1, -1], 3)

    def g(load, case):
        k = positions(labels, case)
        ratio = np.abs(load) / (100 + 10 * signs[k] * betas[k])
        return signs[k] * (1 - ratio ** powers[k])

    case = categorical(dict(zip(labels, chances, strict=True)))
    inputs = InputModel({"load": normal(mean=100, std=10), "case": case})
    return Draw(g, inputs, chances @ ndtr(-betas))


def unrelated_scenarios(rng):
    """Five inputs, and four categories whose planes have nothing in common."""
    directions = unit_rows(rng.standard_normal((4, 5)))
    chances, betas = rng.dirichlet([1.5] * 4), rng.uniform(2.8, 3.8, 4)
    return planes(rng, chances, betas, directions, np.exp(rng.normal(0, 0.5, 4)))


def rare_with_its_own_cause(rng):
    """Eight inputs. A rare category looks like the five others at the mean."""
    betas = np.r_[rng.uniform(1, 2), rng.uniform(4.5, 5, 5)]
    directions = np.tile(rng.uniform(0.2, 1, 8), (6, 1))
    directions[0] = rng.standard_normal(8) * (rng.permutation(8) < 3)
    chances = with_one_rare(rng, 6, 10 ** rng.uniform(-3.5, -2.5))
    return planes(rng, chances, betas, unit_rows(directions), 1 / betas)


def rare_with_a_further_mode(rng):
    """Three inputs. Only in a rare category can the third one cause failure."""
    betas, directions = rng.uniform(4.2, 4.6, 4), np.tile([0.8, 0.6, 0], (4, 1))
    second = rng.uniform(1.5, 2.3), np.array([0, 0, rng.choice([-1, 1])])
    chances = with_one_rare(rng, 4, 10 ** rng.uniform(-3, -2))
    return planes(rng, chances, betas, directions, np.ones(4), second)


def grades_and_supports(rng):
    """Three lognormal inputs, steel grades that are numbers, and supports."""
    grades = dict(zip([235, 275, 355], rng.dirichlet([2, 2, 2]), strict=True))
    levers = dict(zip(["pinned", "fixed", "propped"], [8, 12, 9.5], strict=True))
    supports = dict(zip(levers, rng.dirichlet([2, 2, 2]), strict=True))
    variations = rng.uniform([0.05, 0.03, 0.15], [0.1, 0.06, 0.3])
    variances = np.log1p(variations**2)
    # The logarithm of bias * modulus / load is normal.
    mean, std = -variances @ [1, 1, -1] / 2, np.sqrt(variances.sum())
    size = np.exp(rng.uniform(2.2, 3) * std - mean) / (235 * 8)

    def g(bias, modulus, load, grade, support):
        lever = np.array([levers[label] for label in support])
        return size * grade * bias * modulus - load / lever

    pf = sum(
        p * q * ndtr(-(mean + np.log(size * grade * levers[support])) / std)
        for (grade, p), (support, q) in product(grades.items(), supports.items())
    )
    marginals = {
        name: lognormal(mean=1, coef_of_variation=variation)
        for name, variation in zip(["bias", "modulus", "load"], variations, strict=True)
    }
    marginals |= {"grade": categorical(grades), "support": categorical(supports)}
    return Draw(g, InputModel(marginals), pf)


def power_laws(rng):
    """Three lognormal inputs, to powers that differ between five categories."""
    labels, chances = shuffled_labels(rng, 5), rng.dirichlet(np.full(5, 0.5))
    powers = rng.choice([-1, 1], 3) * rng.uniform(0.3, 2, (5, 3))
    variances = np.log1p((variations := rng.uniform(0.08, 0.25, 3)) ** 2)
    # Each category has about as much of Pf, however rare it is.
    betas = np.maximum(
        -ndtri(np.minimum(1e-4 / chances, 0.5)) + rng.normal(0, 0.3, 5), 0
    )
    limits = np.exp(betas * np.sqrt(powers**2 @ variances) - powers @ variances / 2)

    def g(a, b, c, case):
        k = positions(labels, case)
        return 1 - np.prod(np.column_stack([a, b, c]) ** powers[k], axis=1) / limits[k]

    marginals = {
        name: lognormal(mean=1, coef_of_variation=variation)
        for name, variation in zip("abc", variations, strict=True)
    }
    case = categorical(dict(zip(labels, chances, strict=True)))
    return Draw(g, InputModel(marginals | {"case": case}), chances @ ndtr(-betas))


FAMILIES = {
    family.__name__: family
    for family in (
        three_supports,
        rare_among_twelve,
        unrelated_scenarios,
        rare_with_its_own_cause,
        three_curves,
        rare_with_a_further_mode,
        grades_and_supports,
        power_laws,
    )
}


def draw(name, number):
    return FAMILIES[name](generator(name, number))
