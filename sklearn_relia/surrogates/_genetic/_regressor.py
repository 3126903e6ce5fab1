"""Multi-gene genetic programming."""

import math
import random
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ..._params import NON_NEGATIVE, SEED, Interval, at_least, draw_seed, make_rng
from ..._threads import few_threads
from ..._typing import Array, Seed, override
from .._base import Scaling, check_predict_data, in_chunks
from .._tuning import GENES
from .._weights import WeightedRegressor, check_weighted_data
from ._fitness import Fitness, Individual
from ._functions import FUNCTIONS, OF_ABSOLUTE_VALUE
from ._gplearn import Tree, Trees, fold
from ._inputs import GeneInputs, gene_values
from ._operators import MUTATION_WEIGHTS, Operators

_PROBABILITY = Interval(Real, 0, 1, closed="both")


class MultiGeneRegressor(WeightedRegressor):
    """Symbolic regression by multi-gene genetic programming, on gplearn's trees.

    The model is an intercept plus a weighted sum of small formulas, the genes.
    Evolution finds the genes, and least squares their weights.

    Parameters
    ----------
    population_size : int, default=100
        Individuals in a generation.
    generations : int, default=150
        Most generations bred in one fit.
    max_genes : int, default=16
        Most genes in a model. Never more than half the distinct rows are used.
    max_depth : int, default=4
        Most levels in a gene; a lone input has one.
    function_set : sequence of str, default=("add", "sub", "mul", "div")
        Any of these, and "min", "max", "neg", "inv", "abs", "square", "sqrt", "log",
        "exp", "sin", "cos", "tan", "tanh". "sqrt" and "log" take the absolute value.
    const_range : (float, float) or None, default=(-10.0, 10.0)
        Range of new constants within genes. None for no constants.
    tournament_size : int or float, default=0.1
        Contestants for each parent: a number, or a share of the population.
    p_crossover : float, default=0.8
        Probability that a breeding event is a crossover.
    p_high_level : float, default=0.3
        Share of the crossovers that exchange whole genes; the rest cross subtrees.
    p_mutation : float, default=0.2
        Probability that an event is a mutation. What these two leave is copying.
    mutation_weights : dict or None, default=None
        Relative frequency of each mutation; one left out is not used. None means
        ``{"subtree": 0.8, "swap_input": 0.05, "perturb_constant": 0.05,
        "redraw_constant": 0.04, "zero_constant": 0.03, "unit_constant": 0.03}``.
    parsimony : float, default=0.002
        Relative fall in error that each node of the model must earn.
    n_iter_no_change : int or None, default=15
        Stop when this many generations gain less than 1 %. None never stops early.
    warm_start : bool, default=False
        Go on from the last fit's population and scaling of X, on the new data. The
        search starts afresh if the varying columns, `function_set`, `const_range`
        or `max_depth` have changed, or a column's size or spread has a hundredfold.
    random_state : int, RandomState, Generator or None, default=None
        Seed of the search.

    Attributes
    ----------
    n_genes_ : int
        Genes in the model.
    n_iter_ : int
        Generations bred in the last fit.
    n_features_in_ : int
        Columns of X.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if X had any.

    Notes
    -----
    The operators are those of Garakaninezhad and Bastami (2019). The defaults are
    within that paper's ranges, but for a shorter search: it proposes 200 to 1000
    individuals and 500 to 1000 generations, and its first example has 200 of each
    and 8 genes. These choices are ours:

    - Fitness is the leave-one-out error of the weights, in place of a 20 % hold-out.
      The best 5 % survive unchanged, and the winner loses its idle genes.
    - The variance of the fit on new mixes of the columns' values, up to a little
      beyond their ranges, is added to that error as far as it exceeds 1 % of the
      variance of y. That keeps steep genes from fitting the noise of a few rows.
    - Genes see each column in two forms without units: standardised, which suits
      polynomials, and divided by its root mean square, which suits power laws.
    - Division is not protected. Interval arithmetic bars any gene that may have a
      pole within the range of the data, widened by its own width on each side. A
      column of one sign is widened only to a quarter of its value nearest zero.
      Beyond that the formula may have poles.
    - A constant is perturbed with standard deviation 0.1. A mutation that finds no
      constant changes a subtree instead.

    References
    ----------
    Garakaninezhad and Bastami (2019), An evolutionary approach for structural
    reliability.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_relia.surrogates import MultiGeneRegressor
    >>> X = np.random.default_rng(0).uniform(1, 3, (50, 2))
    >>> model = MultiGeneRegressor(random_state=0).fit(X, 5 * X[:, 0] / X[:, 1])
    >>> model.predict([[8.0, 4.0]]).round(3)
    array([10.])
    >>> round(float(model.to_sympy(["F", "A"]).subs({"F": 8, "A": 4})), 3)
    10.0
    """

    _parameter_constraints = {
        "population_size": [at_least(2)],
        "generations": [at_least(1)],
        "max_genes": [at_least(1)],
        "max_depth": [at_least(1)],
        "function_set": [list, tuple],
        "const_range": [list, tuple, None],
        "tournament_size": [at_least(1), Interval(Real, 0, 1, closed="neither")],
        "p_crossover": [_PROBABILITY],
        "p_high_level": [_PROBABILITY],
        "p_mutation": [_PROBABILITY],
        "mutation_weights": [Mapping, None],
        "parsimony": [NON_NEGATIVE],
        "n_iter_no_change": [at_least(1), None],
        "warm_start": ["boolean"],
        "random_state": SEED,
    }

    def __init__(
        self,
        *,
        population_size: int = 100,
        generations: int = 150,
        max_genes: int = 16,
        max_depth: int = 4,
        function_set: Sequence[str] = ("add", "sub", "mul", "div"),
        const_range: tuple[float, float] | None = (-10.0, 10.0),
        tournament_size: float = 0.1,
        p_crossover: float = 0.8,
        p_high_level: float = 0.3,
        p_mutation: float = 0.2,
        mutation_weights: Mapping[str, float] | None = None,
        parsimony: float = 0.002,
        n_iter_no_change: int | None = 15,
        warm_start: bool = False,
        random_state: Seed = None,
    ) -> None:
        self.population_size = population_size
        self.generations = generations
        self.max_genes = max_genes
        self.max_depth = max_depth
        self.function_set = function_set
        self.const_range = const_range
        self.tournament_size = tournament_size
        self.p_crossover = p_crossover
        self.p_high_level = p_high_level
        self.p_mutation = p_mutation
        self.mutation_weights = mutation_weights
        self.parsimony = parsimony
        self.n_iter_no_change = n_iter_no_change
        self.warm_start = warm_start
        self.random_state = random_state

    @override
    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        X, y, row_weights = check_weighted_data(self, X, y, sample_weight)
        row_weights = self._row_weights(y, row_weights)
        self._check_options()
        inputs, scaling = (
            GeneInputs.of(X, row_weights),
            Scaling.standard(y, row_weights),
        )
        bounds = self.const_range
        if bounds is not None:
            bounds = float(bounds[0]), float(bounds[1])
        grammar = inputs.column.tolist(), set(self.function_set), bounds, self.max_depth
        resumes = self.warm_start and getattr(self, "_grammar", None) == grammar
        if not (resumes and self._inputs.resembles(inputs)):
            self._inputs: GeneInputs = inputs
            self._population: list[list[Tree]] = []
        self._grammar = grammar
        fitness = Fitness(
            self._inputs,
            X,
            scaling.forward(y),
            row_weights,
            self.parsimony,
        )
        genes: Individual = []
        self.n_iter_ = 0
        with few_threads(small=True):
            if inputs.column.size and scaling.varying:
                rng = random.Random(draw_seed(make_rng(self.random_state)))
                trees = Trees(
                    self.function_set, inputs.column.size, bounds, self.max_depth, rng
                )
                max_genes = min(self.max_genes, len(np.unique(X, axis=0)) // 2)
                best = self._evolve(Operators(trees, fitness, max_genes, rng))
                genes = fitness.pruned(best)
            weights, intercept = fitness.weights(genes)
        self._trees = [gene.tree for gene in genes]
        self._weights = weights * scaling.scale
        self._intercept = float(intercept * scaling.scale + scaling.offset)
        self.n_genes_ = len(genes)
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Evaluate the formula.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Inputs.

        Returns
        -------
        ndarray of shape (n_samples,)
            Predictions. A row on a pole of the formula raises ValueError.
        """
        X = check_predict_data(self, X)
        with np.errstate(all="ignore"):
            y = in_chunks(self._evaluate, X)
        if not np.isfinite(y).all():
            row = int(np.argmin(np.isfinite(y)))
            raise ValueError(
                f"The fitted formula is not finite at row {row} of X, {X[row]}, which "
                "is far outside the training data. Train on rows near it, or leave "
                "functions with poles or fast growth out of function_set."
            )
        return y

    def to_sympy(self, feature_names: Sequence[str] | None = None) -> Any:
        """Return the formula that `predict` evaluates, in the units of X and y.

        Parameters
        ----------
        feature_names : sequence of str, default=None
            A name for each column. By default the names seen in `fit`, or else
            x0, x1 and so on.

        Returns
        -------
        sympy.Expr
            In plain symbols of those names, with constants unrounded. Round them for
            display with ``formula.evalf(4)``.
        """
        import sympy

        check_is_fitted(self)
        d = self.n_features_in_
        if feature_names is None:
            default = [f"x{i}" for i in range(d)]
            feature_names = getattr(self, "feature_names_in_", default)
        names = [str(name) for name in feature_names]
        if isinstance(feature_names, str) or not len(names) == len(set(names)) == d:
            raise ValueError(
                f"feature_names must hold {d} distinct names, got {feature_names!r}."
            )

        def number(value: float) -> Any:
            return sympy.Float(float(value), 17) if value else sympy.S.Zero

        def symbolic(name: str) -> Callable[..., Any]:
            form = FUNCTIONS[name].on_symbols
            f = getattr(sympy, form) if isinstance(form, str) else form
            return (lambda x: f(abs(x))) if name in OF_ABSOLUTE_VALUE else f

        # Real symbols while building, or abs() would bring in complex parts.
        real = [sympy.Symbol(name, real=True) for name in names]
        seen = self._inputs
        inputs = [
            (real[column] - number(offset)) / number(scale)
            for column, offset, scale in zip(
                seen.column, seen.offset, seen.scale, strict=True
            )
        ]
        functions = {name: symbolic(name) for name in FUNCTIONS}
        formula = number(self._intercept)
        for weight, tree in zip(self._weights, self._trees, strict=True):
            formula += number(weight) * fold(tree, inputs, number, functions)
        with sympy.evaluate(False):
            return formula.xreplace({x: sympy.Symbol(x.name) for x in real})

    def _row_weights(self, y: Array, weights: Array) -> Array:
        """Return the weights of the distinct rows in the search, with a mean of 1."""
        return weights

    def _check_options(self) -> None:
        if not self.function_set or any(f not in FUNCTIONS for f in self.function_set):
            raise ValueError(
                f"function_set must hold one or more of {sorted(FUNCTIONS)}, got "
                f"{self.function_set!r}."
            )
        bounds = self.const_range
        if bounds is not None and not (
            len(bounds) == 2
            and all(isinstance(b, Real) and math.isfinite(b) for b in bounds)
            and bounds[0] <= bounds[1]
        ):
            raise ValueError(f"const_range must be a finite (low, high), got {bounds}.")
        if self.p_crossover + self.p_mutation > 1 + 1e-12:
            raise ValueError(
                "p_crossover + p_mutation must be at most 1, got "
                f"{self.p_crossover} + {self.p_mutation}."
            )
        weights = self.mutation_weights
        if weights is not None and not (
            set(weights) <= set(MUTATION_WEIGHTS)
            and all(isinstance(w, Real) and 0 <= w < math.inf for w in weights.values())
            and any(weights.values())
        ):
            raise ValueError(
                f"mutation_weights must map names among {list(MUTATION_WEIGHTS)} to "
                f"weights that are not negative, nor all zero; got {weights!r}."
            )

    def _first_generation(self, operators: Operators) -> list[Individual]:
        population = []
        for trees in self._population[: self.population_size]:
            # New rows can bring a gene's pole too close.
            genes = [g for g in map(operators.fitness.gene, trees) if g is not None]
            population.append(genes[: operators.max_genes] or operators.new())
        missing = self.population_size - len(population)
        return population + [operators.new() for _ in range(missing)]

    def _evolve(self, operators: Operators) -> Individual:
        population = self._first_generation(operators)
        record, record_at = math.inf, 0
        for generation in range(self.generations + 1):
            self.n_iter_ = generation
            costs = operators.fitness.costs(population)
            population = [population[i] for i in np.argsort(costs, kind="stable")]
            if costs.min() < record - GENES.least_progress:
                record, record_at = costs.min(), generation
            stalled = generation - record_at == self.n_iter_no_change
            if stalled or generation == self.generations:
                break
            population = self._breed(population, operators)
        self._population = [[gene.tree for gene in genes] for genes in population]
        return population[0]

    def _breed(
        self, ranked: list[Individual], operators: Operators
    ) -> list[Individual]:
        rng, size = operators.rng, len(ranked)
        contestants = self.tournament_size
        if contestants < 1:
            contestants = max(2, round(contestants * size))
        kinds, weights = zip(
            *sorted((self.mutation_weights or MUTATION_WEIGHTS).items()), strict=True
        )

        def parent() -> Individual:
            # The best rank among the contestants, drawn from its own distribution.
            share = 1 - rng.random() ** (1 / contestants)
            return ranked[min(int(size * share), size - 1)]

        children = ranked[: math.ceil(GENES.elite_share * size)]
        while len(children) < size:
            event = rng.random()
            if event < self.p_crossover * self.p_high_level:
                children += operators.high_level_crossover(parent(), parent())
            elif event < self.p_crossover:
                children += operators.low_level_crossover(parent(), parent())
            elif event < self.p_crossover + self.p_mutation:
                kind = rng.choices(kinds, weights)[0]
                children.append(operators.mutate(parent(), kind))
            else:
                children.append(parent())
        return children[:size]

    def _evaluate(self, X: Array) -> Array:
        inputs = self._inputs.values(X)
        y = np.full(len(X), self._intercept)
        for weight, tree in zip(self._weights, self._trees, strict=True):
            y += weight * gene_values(tree, inputs)
        return y
