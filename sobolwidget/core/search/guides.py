"""*Guides*: cheap fits that say where each factor, and the output, varies most.

The *effect* of factor k is e_k(x) = f(x) - E[f | the other inputs]. The change D_k of a sample's
output has the mean e_k(x), so it can be learnt from the runs. Guides are evaluated at *trial
points*, fresh points of the nominal law that cost no model run.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..laws.joint import sobol_uniforms
from ..reweighting.bins import BinnedPoints, has_exact_lines
from ..reweighting.patches import PatchesOnDesign
from ..reweighting.ridge import RIDGE_BINS, Ridge
from ..sobol.indices import Outputs, ranking
from .components import leading_components
from .products import Features, Fitter, Product, product_at

TRIAL_POINTS = 8192
_MOST_FITTED = 8192
_PRODUCTS = 5
_NEARLY_ALL = 0.9
# A tree follows the sum of fewer inputs well enough, and each one in a ridge costs time.
_LEAST_IN_RIDGE, _MOST_IN_RIDGE = 4, 24


@dataclass(frozen=True, eq=False)
class Guide:
    """Arrays have a value for each trial point."""

    squares: Floats
    """The expected square of the effect, or of the centred output, with mean 1."""
    signed: Floats
    """The effect itself; its leading component for several outputs."""
    explained: float
    """The share that the fit explains, on samples that it did not see."""
    columns: frozenset[int]
    """The inputs that it depends on."""
    has_ridge: bool
    """Whether they act on it through their sum."""


@dataclass(frozen=True, eq=False)
class _Fit:
    """Of one component: its values at the trial points, and what it leaves of the samples."""

    at_trial: Floats
    residual: Floats
    columns: frozenset[int]
    has_ridge: bool = False


class Guides:
    """Fits each guide when it is first asked for. The last samples are held out to judge it."""

    def __init__(self, samples: PatchesOnDesign, outputs: Outputs) -> None:
        self._samples, self._outputs, design, bins = samples, outputs, samples.design, samples.bins
        self._fitted = min(design.n - design.n // 8, _MOST_FITTED)
        self._seen = min(design.n, _MOST_FITTED + _MOST_FITTED // 4)
        self._codes = samples.base.codes[:, : self._seen]
        self._features = Features(self._codes[:, : self._fitted], bins.edges, bins.ordered)
        self._of_factor: dict[int, Guide] = {}
        # Where lines must be drawn, those of the base samples are at hand, even in a saved study.
        self.trial = samples.base
        if all(has_exact_lines(design, columns) for columns in design.factors):
            uniforms = sobol_uniforms(TRIAL_POINTS, len(bins.edges), (design.seed or 0) + 1)
            self.trial = BinnedPoints(design, bins, design.joint.draw(uniforms))
        self._zeros = np.zeros(self.trial.codes.shape[1])

    def of_factor(self, factor: int) -> Guide:
        if factor not in self._of_factor:
            changes = self._outputs.change(factor)[: self._seen]
            changes = leading_components(changes / (np.abs(changes).max() or 1))
            fits = [self._fit_effect(factor, change) for change in changes]
            # A change is the difference of two effects, so it has twice their variance.
            self._of_factor[factor] = self._guide(changes, fits, variance_per_square=0.5)
        return self._of_factor[factor]

    def _fit_effect(self, factor: int, change: Floats) -> _Fit:
        """Products alone; or with a ridge, where they leave much and it does better."""
        fits, held_out = [self._fit_products(factor, change, None)], slice(self._fitted, None)
        tried: frozenset[int] = frozenset()
        # Each fit can bring to light more inputs that belong in the ridge.
        while len(fits) < 4 and not fits[-1].columns <= tried:
            tried |= fits[-1].columns
            left = fits[-1].residual @ fits[-1].residual / (change @ change)
            if left > 1 - _NEARLY_ALL and (ridge := self.ridge(tried, least=2)):
                fits.append(self._fit_products(factor, change, ridge))
        return min(fits, key=lambda fit: float((fit.residual[held_out] ** 2).sum()))

    def _fit_products(self, factor: int, change: Floats, ridge: Ridge | None) -> _Fit:
        bins, features, base = self._samples.bins, self._features, self._codes
        own = list(self._samples.design.factors[factor])
        partner = base.copy()
        partner[own] = self._samples.redrawn[own, : self._seen]
        if ridge:
            own.append(len(base))
            base, partner = (np.vstack([codes, ridge.bins(codes)]) for codes in (base, partner))
            edges = [*bins.edges, np.linspace(0, 1, RIDGE_BINS + 1)]
            features = Features(base[:, : self._fitted], edges, [*bins.ordered, True])
        fitter = Fitter(features, {j: partner[j, : self._fitted].astype(np.intp) for j in own})
        target = change[: self._fitted]
        starts = [start for j in own for start in fitter.starts(j, target)]
        starts += fitter.joint_starts(own[0], target)
        products = fitter.fit(
            target, starts, _PRODUCTS + min(2 * (len(own) - 1), 10), float(target @ target)
        )
        return _Fit(
            sum((self._centred(product, factor, ridge) for product in products), self._zeros),
            change - sum(product_at(p, base) - product_at(p, partner) for p in products),
            frozenset(
                j
                for tables in (*products, ridge.tables if ridge else {})
                for j in tables
                if j < len(self._codes)
            ),
            has_ridge=ridge is not None,
        )

    def _centred(self, product: Product, factor: int, ridge: Ridge | None) -> Floats:
        """A product at the trial points, less its mean along each line."""
        columns, codes, last = (
            self._samples.design.factors[factor],
            self.trial.codes,
            len(self._codes),
        )
        own = {j: table for j, table in product.items() if j in columns or j == last}
        others = product_at({j: table for j, table in product.items() if j not in own}, codes)
        if ridge is None and self.trial.is_independent(factor):
            chances = self._samples.bins.chances
            return others * (
                product_at(own, codes) - np.prod([t @ chances[j] for j, t in own.items()])
            )
        law = self.trial.line_law(factor)
        at_points, along = {j: codes[j] for j in columns}, dict(law.bins)
        if ridge:
            at_points[last] = ridge.bins(codes)
            along[last] = ridge.bins(codes, law.bins).reshape(codes.shape[1], -1)
        return others * (product_at(own, at_points) - law.mean(product_at(own, along)))

    def ridge(self, columns: Collection[int], least: int = _LEAST_IN_RIDGE) -> Ridge | None:
        """The sum of these inputs' main effects on the output, if enough of them have one."""
        mains = self._main_effects[0]
        sizes = {j: mains[j].std() for j in sorted(columns) if j in mains}
        kept = sorted(sizes, key=sizes.__getitem__, reverse=True)[:_MOST_IN_RIDGE]
        kept = [j for j in kept if sizes[j] > 0.1 * sizes[kept[0]]]
        return Ridge({j: mains[j] for j in kept}, self.trial.codes) if len(kept) >= least else None

    @cached_property
    def _components(self) -> Floats:
        return leading_components(self._outputs.y[: self._seen])

    @cached_property
    def _main_effects(self) -> list[dict[int, Floats]]:
        return [Fitter(self._features).fit_sum(y[: self._fitted]) for y in self._components]

    @cached_property
    def of_output(self) -> Guide:
        fits = list(map(self._fit_output, self._components, self._main_effects))
        return self._guide(self._components, fits, variance_per_square=1)

    def _fit_output(self, y: Floats, mains: dict[int, Floats]) -> _Fit:
        """The main effects, and then products for what is left."""
        fitter, target, factors = (
            Fitter(self._features),
            y[: self._fitted],
            self._samples.design.factors,
        )
        products = [{j: table} for j, table in mains.items()]
        leaders = [j for k in ranking(self._outputs.total.value) for j in factors[k]][:4]
        starts = [start for j in leaders for start in fitter.starts(j, target)]
        products += fitter.fit(
            target - sum(map(fitter.predict, products)), starts, 8, float(target @ target)
        )
        level = sum((product_at(p, self.trial.codes) for p in products), self._zeros)
        residual = y - sum(product_at(p, self._codes) for p in products)
        return _Fit(
            level - level.mean(),
            residual,
            frozenset(j for p in products for j in p),
            has_ridge=True,
        )

    def _guide(self, targets: Floats, fits: list[_Fit], *, variance_per_square: float) -> Guide:
        """Where the fit leaves much unexplained, it matters too where that rest is large."""
        rest, whole = np.sum([fit.residual**2 for fit in fits], axis=0), (targets**2).sum(axis=0)
        unseen = slice(self._fitted if whole[self._fitted :].any() else 0, None)
        explained = 1 - rest[unseen].sum() / whole[unseen].sum() if whole.any() else 1.0
        variances = rest[: self._fitted] * variance_per_square
        spread: Floats | float = variances.mean()
        columns = {j for fit in fits for j in fit.columns}
        if explained < _NEARLY_ALL:
            for product in Fitter(self._features).fit(variances, [{}], 1, variances @ variances):
                columns.update(product)
                spread = np.maximum(product_at(product, self.trial.codes), 0)
        squares = np.sum([fit.at_trial**2 for fit in fits], axis=0) + spread
        return Guide(
            squares / (squares.mean() or 1),
            fits[0].at_trial,
            max(float(explained), 0),
            frozenset(columns),
            fits[0].has_ridge,
        )
