"""One formula on one set of inputs, and the means to compare a study's runs with it."""

from dataclasses import replace

import numpy as np

import sobolwidget as sw
from sobolwidget.running.ledger import Ledger

INPUTS = {"a": (0, 1), "b": (0, 2), "c": (1, 3)}


def formula(a, b, c):
    return np.sin(a) + 2 * b**2 + a * c


def points_of(study):
    return study._design.points(np.arange(study.n_runs))


def outputs_of(study):
    """Shape (runs, outputs), with NaN for a run that is missing."""
    return study._ledger.values


def expected(study, function=formula):
    return np.asarray(function(*points_of(study).T), dtype=float).reshape(-1, study.n_runs).T


def assert_outputs(study, function=formula):
    np.testing.assert_allclose(outputs_of(study), expected(study, function), rtol=1e-12, atol=1e-14)


def finished(model=formula, inputs=INPUTS, n=128, **options):
    return sw.Study(inputs, n).run(model, **options)


class Counted:
    """The formula for one point at a time. `act(calls)` runs before each, and may raise."""

    def __init__(self, act=None):
        self.points, self.act = [], act

    def __call__(self, a, b, c):
        point = float(a), float(b), float(c)
        if self.act:
            self.act(len(self.points))
        self.points.append(point)
        return formula(*point)


def interrupt_at(call):
    def act(calls):
        if calls == call:
            raise KeyboardInterrupt

    return act


def resumed_from(study, model, path, **options):
    """How many finished runs the checkpoint gave."""
    seen = []
    study.run(model, checkpoint=path, progress=lambda done, _: seen.append(done), **options)
    return seen[0]


def with_one_sample_moved(study, sample):
    design = study._design
    values = design.base.values.copy()
    values[sample, 0] /= 2
    moved = replace(design, base=replace(design.base, values=values))
    return sw.Study._of(moved, Ledger.empty(moved.n_runs), study.settings, study._calling)
