"""Random models and distributions on which the adversary tries to beat a proof."""

from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.guides.products import Fit, ProductSum

CONTINUOUS = [(0, 1), (0, 1), stats.norm(), stats.beta(2, 5), stats.triang(0.2)]
HEAVY = [stats.lognorm(0.6), stats.t(6), stats.expon()]
DISCRETE = [stats.bernoulli(0.5), stats.bernoulli(0.1), stats.poisson(2), stats.randint(0, 3)]
SMOOTH = [lambda z: z, lambda z: z, np.sin, np.tanh, lambda z: 1 + z / 3, lambda z: np.cos(2 * z)]
ROUGH = [
    np.abs,
    lambda z: z > 0.3,
    lambda z: np.minimum(z * z, 4),
    lambda z: z + 4 * np.exp(-(((z - 0.8) / 0.08) ** 2)),  # a spike
]


def random_case(seed):
    """Four inputs, at times correlated or grouped, in a sum of random products of random shapes."""
    rng = np.random.default_rng(seed)
    correlated, grouped, rough = seed % 3 == 1, seed % 4 == 2, seed % 5 >= 2
    pool = CONTINUOUS + HEAVY + ([] if correlated else DISCRETE)
    laws = [pool[k] for k in rng.integers(len(pool), size=4)]
    frozen = [stats.uniform() if isinstance(law, tuple) else law for law in laws]
    terms = [[j] for j in range(4)] + [rng.choice(4, size, replace=False) for size in (2, 2, 3)]
    kinds = SMOOTH + ROUGH * rough
    shapes = [[kinds[k] for k in rng.integers(len(kinds), size=len(term))] for term in terms]
    sizes = np.append(rng.uniform(0.7, 1.4, 4), rng.normal(size=3) * rng.uniform(0, 0.8))
    means, spreads = np.array([[law.mean(), law.std()] for law in frozen]).T

    def model(X):
        Z = (X - means) / spreads
        products = [
            np.prod([shape(Z[:, j]) for j, shape in zip(*pair, strict=True)], axis=0)
            for pair in zip(terms, shapes, strict=True)
        ]
        return sizes @ np.array(products, dtype=float)

    return model, sw.Inputs(
        dict(zip("abcd", laws, strict=True)),
        correlation={("a", "b"): rng.uniform(-0.7, 0.7), ("b", "c"): 0.3} if correlated else None,
        groups={"g": ["a", "d"]} if grouped else None,
    )


@contextmanager
def wrong_guides(scale=0.9):
    """Every guide is too small, and stays level beyond the middle 80 % of each input's range."""
    fitted = Fit.result.fget

    def flattened(curve, factor):
        margin = (curve.high - curve.low) / 10
        return lambda x: factor * curve(np.clip(x, curve.low + margin, curve.high - margin))

    def spoilt(fit):
        return ProductSum(
            [
                {j: flattened(curve, scale ** (1 / len(each))) for j, curve in each.items()}
                for each in fitted(fit).products
            ]
        )

    with patch.object(Fit, "result", property(spoilt)):
        yield
