"""What the runs say of one failure mode: an average over models.

Keeping only the likeliest of several models, on a dozen runs, makes it overconfident.
So every kernel in every smooth variant, and every structure of pieces, keeps a share
by its evidence.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ..._typing import Array
from ...inputs import Points
from ._calibration import (
    evidence_weights,
    extrapolation_std,
    forecast_widening,
    forecast_z,
    running_square,
    seen_range,
    student_dof,
    student_factors,
    student_std,
)
from ._members import CorrectedMember, Member, PiecewiseMember, SmoothMember
from ._piecewise import (
    JUMP,
    Censoring,
    Declared,
    Features,
    PieceSearch,
    PiecewiseModel,
    Runs,
    find_censoring,
    truncated_normal,
)
from ._reach import Reach
from ._smooth import (
    Corrected,
    KrigingVariant,
    ModeOfPrior,
    PriorMeanModels,
    Unseen,
    VariantPool,
    typical_size,
)
from ._tuning import PIECES, TUNING

_ADVICE = (
    ". If the model can return each check as a column of its own, with system=, a "
    "study takes fewer calls and no check can hide"
)


class ModelAverage:
    """The model average of one mode; refitting on more runs starts warm."""

    # Defaults, which also serve the pickles of releases that lacked these.
    censoring = Censoring()
    _declared: Declared = {}
    _spaces = ["physical"]
    _seed = 0
    _features: list[Features] = []
    _pieces: list[PiecewiseModel] = []
    _bounded = _surprised = False
    # The runs at the last fit of smooth models and at the last fresh search for pieces,
    # and by how much log evidence the pieces then led.
    _n_smooth = _n_searched = 0
    # The runs when the members were chosen, and the kind of bounds that those had.
    _n_chosen = 0
    _kind: tuple[list[str], float] | None = None
    _lead = 0.0
    _has_forecast = False
    _fixed_prior: ModeOfPrior | None = None
    _corrections: PriorMeanModels | None = None
    # The runs that the best smooth model has, if it has all of them, and their scores.
    _fitted: tuple[Array, KrigingVariant, list[tuple[float, Any]]] | None = None
    prior_weight = 0.0
    # A regressor of the same runs, and how well it predicts beyond them.
    guide: tuple[ModeOfPrior, Reach] | None = None

    def __init__(
        self,
        spaces: list[str],
        seed: int,
        declared: Declared = _declared,
        fixed_prior: ModeOfPrior | None = None,
    ) -> None:
        self._fixed_prior = fixed_prior
        self._variants = VariantPool(spaces, seed)
        self._spaces, self._seed, self._declared = spaces, seed, declared
        self.members: list[Member] = []
        self._forecast_z2, self._missed = 1.0, False

    def findings(self, advise: bool) -> list[str]:
        """Return what has been recognised in words; `advise` adds what to do of it."""
        found = self.censoring.in_words()
        if self._pieces and (self._bounded or self._lead > PIECES.clear_lead):
            structure = self._pieces[0].structure
            found += ["stand-ins with a cause of their own"] * structure.gated
            if structure.kind == JUMP:
                found.append("a jump")
            elif (n := structure.n_pieces) > 1:
                found.append(
                    f"the {structure.kind} of {n} smooth pieces" + _ADVICE * advise
                )
        return found

    def score_forecast(self, points: Points, y: Array) -> None:
        """Compare new runs with their forecasts: the only true test there is."""
        low, high = self.censoring.bounds(y)
        if self._bounded or self._lead > 0:
            # Such forecasts are far from normal, so a run is ranked among draws.
            rng = np.random.default_rng(self._seed)
            draws = self.sample(points, PIECES.forecast_draws, rng, calibrated=False)
            ranks = np.array(
                [(draws < low).sum(axis=0), (draws <= high).sum(axis=0) + 1]
            )
            _, mean, variance = truncated_normal(
                *special.ndtri(ranks / (len(draws) + 1))
            )
            z = forecast_z(np.sqrt(mean**2 + variance), 1.0)
            self._missed = bool(z.max() > PIECES.missed_z)
        else:
            mean, std = self.mean_and_std(points, calibrated=False)
            spread = np.hypot(std, self.noise) + 1e-9 * self.scale
            z = forecast_z(mean - np.clip(mean, low, high), spread)
            self._missed = bool(z.max() > TUNING.missed_z)
        self._surprised = bool(z.max() > PIECES.outlier * self._calibration(True))
        self._forecast_z2 = running_square(self._forecast_z2, z, self._dof)
        self._has_forecast = True

    def fit(self, points: Points, y: Array) -> None:
        """Learn from the runs. The models are chosen anew only as those grow."""
        # Without inputs, y is no limit state, and y = 0 has no meaning.
        rough, self.censoring = points.inputs is not None and np.ptp(y) > 0, Censoring()
        if rough and self._declared is not None:
            self.censoring = find_censoring(points.X, y, self._declared)
        low, high = self.censoring.bounds(y)
        stand_in, y = y == self.censoring.stand_in, y - self.censoring.shift
        self._bounded = bool(np.any(low < high))
        kind = self.censoring.in_words(), self.censoring.shift
        # One run can change which piece owns the others, so pieces never settle.
        pieces = self._pieces and self._lead > -TUNING.prune_log_evidence
        settled = kind == self._kind and not (
            self._surprised or self._missed or self._corrections or pieces
        )
        due = not self._n_chosen < len(y) < TUNING.choice_growth * self._n_chosen
        if due or not settled or not self._extend(points, y, low, high, stand_in):
            self._choose(points, y, low, high, stand_in)
            self._kind, self._n_chosen = kind, len(y)
        self._seen, self.guide = seen_range(y), None
        self.scale = typical_size(y) if y.any() else 1.0
        columns = np.ones(points.in_space(self.space).shape[1])
        n_inputs = int(np.sum(columns * points.relevance(self.space)))
        self._dof = student_dof(len(y), n_inputs)

    def _extend(
        self, points: Points, y: Array, low: Array, high: Array, stand_in: Array
    ) -> bool:
        """Condition the members on the runs as they are; tell whether all could be."""
        members, pieces = list[Member](), list(self._pieces)
        for member in self.members:
            if isinstance(member, SmoothMember):
                smooth = member.model.on_runs(points.in_space(member.space), y)
                if smooth is None:
                    return False
                members.append(replace(member, model=smooth))
                continue
            if len(y) > PIECES.max_runs:
                return False
            runs, rng = self._runs(points, low, high, stand_in)
            found = PieceSearch(runs, pieces, None, rng).extended(member.model)
            if found is None:
                return False
            pieces[pieces.index(member.model)] = found
            members.append(self._of_pieces(member.weight, found))
        self.members, self._pieces, self._fitted = members, pieces, None
        return True

    def _choose(
        self, points: Points, y: Array, low: Array, high: Array, stand_in: Array
    ) -> None:
        """Tune every model, and weigh them."""
        small = points.X.shape[1] <= PIECES.max_inputs and len(y) <= PIECES.max_runs
        rough = points.inputs is not None and np.ptp(y) > 0
        smooth: list[tuple[float, Any]] = []
        if self._bounded:
            self._lead, scored = 0.0, self._piecewise(points, low, high, stand_in, None)
        else:
            behind = self._lead > TUNING.prune_log_evidence and not self._corrections
            due = not behind or len(y) > TUNING.refit_growth * self._n_smooth
            smooth, scored = self._smooth(points, y) if due else [], []
            rival = max((evidence for evidence, _ in smooth), default=-np.inf)
            if rough and small:
                scored = self._piecewise(points, low, high, stand_in, rival)
            if due or not scored:
                self._lead = scored[0][0] - rival if scored else -np.inf
                smooth = smooth or self._smooth(points, y)
                scored += smooth
        self._weigh(scored)
        self.space, self._fitted = self.members[0].space, None
        if smooth and np.ptp(y):
            self._fitted = y, max(smooth, key=lambda pair: pair[0])[1][0], scored

    def join(self, runs: Points, prior: ModeOfPrior, unseen: Unseen) -> None:
        """Let models that start from a prior mean compete with the others."""
        if self._fitted is None:
            return
        y, plain, scored = self._fitted
        self._corrections = self._corrections or PriorMeanModels(
            prior, self._spaces, self._seed
        )
        found = self._corrections.fit(runs, y, unseen, plain)
        self._weigh([*scored, *((e - _unrestricted(y), model) for e, model in found)])

    def _smooth(self, points: Points, y: Array) -> list[tuple[float, Any]]:
        variants, self._n_smooth = self._variants.fit(points, y, self._missed), len(y)
        missing = _unrestricted(y)
        return [
            (e - missing, (v, kernel))
            for v in variants
            for kernel, e in v.evidence.items()
        ]

    def _piecewise(
        self,
        points: Points,
        low: Array,
        high: Array,
        stand_in: Array,
        rival: float | None,
    ) -> list[tuple[float, Any]]:
        assert points.inputs is not None
        n, behind = (
            len(low),
            self._lead < -TUNING.prune_log_evidence or not self._pieces,
        )
        afresh = self._surprised or n >= (1.3 if behind else 1.1) * self._n_searched
        # Before it has runs for two planes, only a surprise gives reason to look.
        early = n < 2 * points.inputs.dimension + 6 and not self._surprised
        if behind and rival is not None and (early or not afresh):
            return []
        runs, rng = self._runs(points, low, high, stand_in)
        kept = [model for model in self._pieces if len(model.structure.owners) <= n]
        if n > PIECES.max_runs:
            runs, kept = runs.nearest_to_zero(PIECES.max_runs, rng), []
        self._pieces = PieceSearch(runs, kept, rival, rng).run(afresh, self._surprised)
        self._n_searched = n if afresh else self._n_searched
        return [(model.log_evidence, model) for model in self._pieces]

    def _runs(
        self, points: Points, low: Array, high: Array, stand_in: Array
    ) -> tuple[Runs, np.random.Generator]:
        """Return what a search for pieces needs."""
        assert points.inputs is not None
        self._features = self._features or Features.candidates(
            points.inputs, self._spaces, self._fixed_prior
        )
        Z = [features(points) for features in self._features]
        rng = np.random.default_rng([self._seed, len(low)])
        return Runs(self._features, Z, low, high, stand_in), rng

    def _of_pieces(self, weight: float, model: PiecewiseModel) -> PiecewiseMember:
        rng = np.random.default_rng([self._seed, len(model.structure.owners)])
        widening = PIECES.widening_between_bounds * self._calibration(True)
        draws = model.draws(widening, rng)
        return PiecewiseMember(weight, model.features.space, model, draws)

    def _weigh(self, scored: list[tuple[float, Any]]) -> None:
        scored = sorted(scored, key=lambda pair: -pair[0])
        weights = evidence_weights(np.array([e for e, _ in scored]))
        self.members, self.prior_weight = [], 0.0
        for (_, model), weight in zip(scored, weights, strict=False):
            if isinstance(model, Corrected):
                self.members.append(CorrectedMember(weight, **model._asdict()))
                self.prior_weight += float(weight)
                continue
            if isinstance(model, PiecewiseModel):
                self.members.append(self._of_pieces(weight, model))
                continue
            variant, kernel = model
            model = variant.output.alternative(kernel, variant.scaled)
            widening = 1 + TUNING.rotation_widening * variant.n_angles / variant.n_runs
            self.members.append(
                SmoothMember(weight, variant.spec.space, model, widening)
            )
        if not self._has_forecast and isinstance(best := self.members[0], SmoothMember):
            # Until there are forecasts, runs that are left out in turn stand for them.
            residual, std = best.model.process.leave_one_out()
            self._forecast_z2 = max(float(np.mean((residual / std) ** 2)), 1.0)
        least = min(TUNING.min_weight_in_mean, self.members[0].weight)
        leading = np.array([m.weight * (m.weight >= least) for m in self.members])
        self._mean_weights = leading / leading.sum()
        self.noise = float(np.sqrt(sum(m.weight * m.noise**2 for m in self.members)))

    def _calibration(self, calibrated: bool) -> float:
        return forecast_widening(self._forecast_z2) if calibrated else 1.0

    def mean(self, points: Points) -> Array:
        """Return the prediction."""
        pairs = zip(self._mean_weights, self.members, strict=True)
        return np.asarray(sum(w * member.mean(points) for w, member in pairs if w))

    def mean_and_std(
        self, points: Points, calibrated: bool = True
    ) -> tuple[Array, Array]:
        """Return the prediction, and its error within and between the models."""
        means, stds = np.array([m.mean_and_std(points) for m in self.members]).swapaxes(
            0, 1
        )
        mean = self._mean_weights @ means
        stds *= np.array([[m.widening] for m in self.members])
        stds *= student_std(self._dof) * self._calibration(calibrated)
        weights = np.array([m.weight for m in self.members])
        variance = weights @ (stds**2 + (means - mean) ** 2)
        return mean, np.sqrt(variance + self._beyond(points, mean) ** 2)

    def _beyond(self, points: Points, mean: Array) -> Array:
        """Return the std of a prediction that lies beyond all results."""
        std = extrapolation_std(mean, *self._seen)
        if self.guide is None:
            return std
        prior, reach = self.guide
        own = reach.std(np.abs(mean - np.clip(mean, *self._seen)))
        return np.fmin(std, np.hypot(own, mean - prior(points)))

    def sample(
        self,
        points: Points,
        n_draws: int,
        rng: np.random.Generator,
        calibrated: bool = True,
    ) -> Array:
        """Return joint draws of the mode, (n_draws, n_points)."""
        shares = np.cumsum([0.0, *(member.weight for member in self.members)])
        counts = np.diff(np.round(shares * n_draws).astype(int))
        draws = []
        for member, count in zip(self.members, counts, strict=True):
            widening = student_factors(self._dof, count, rng)[:, None]
            widening *= member.widening * self._calibration(calibrated)
            draws.append(member.sample(points, widening, rng))
            if np.isfinite(self._seen).any():
                beyond = self._beyond(points, member.mean(points))
                draws[-1] += rng.standard_normal((count, 1)) * beyond
        return rng.permutation(np.concatenate(draws))


def _unrestricted(y: Array) -> float:
    """Return what a restricted likelihood omits: a constant, and two flat priors."""
    return float((len(y) - 1) / 2 * np.log(2 * np.pi) + np.log(5 * (y.std() or 1)) + 2)
