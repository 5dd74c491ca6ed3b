"""The search behind each `method`, and whether it can serve a study."""

from math import prod

from ..arrays import listed
from ..laws.inputs import InputSpace
from ..messages import option
from ..settings import LEAF, Settings
from .guided import GuidedSearch
from .marginal import MarginalSearch
from .paper import PaperSearch
from .target import Search

SEARCHES: dict[str, type[Search]] = {
    "joint": GuidedSearch,
    "paper": PaperSearch,
    "marginal": MarginalSearch,
}


def check_settings(settings: Settings, inputs: InputSpace, n: int) -> None:
    """Refuse settings that cannot work for these inputs and this many samples."""
    search, method = SEARCHES[settings.method], option("method", settings.method)
    if settings.index == "first_order" and not search.keeps_independence:
        raise ValueError(
            option("index", "first_order") + " needs " + option("method", "marginal") + ": the "
            "other methods make the inputs dependent, and these runs then give no first-order "
            "index."
        )
    if settings.refine and not search.takes_refine:
        raise ValueError("refine cuts the tree's cells, and " + method + " has no tree.")
    if unknown := [name for name in settings.refine or {} if name not in inputs.names]:
        raise ValueError(
            f"refine names {unknown[0]!r}, which is not an uncertain input "
            f"({listed(inputs.names)})."
        )
    needed = settings._leaf_size(n) * max(2, prod((settings.refine or {}).values()))
    if n < needed:
        raise ValueError(
            option("n") + f" = {n} is too small for " + LEAF + f" = {settings.min_samples_leaf}: "
            f"the cells need {needed} samples between them. "
            "Raise " + option("n") + ", or lower " + option("min_samples_leaf") + "."
        )
    if obstacle := _obstacle(search, inputs):
        raise ValueError(method + f" {obstacle} " + option("method", "joint") + ".")


def _obstacle(search: type[Search], inputs: InputSpace) -> str:
    """Why the search cannot take these inputs, up to the name of a method that can."""
    joint = inputs._joint
    discrete = [n for n, law in zip(inputs.names, joint.marginals, strict=True) if law.discrete]
    if not (joint.independent or search.takes_dependent):
        return "needs independent inputs, but these inputs are dependent. Use"
    if discrete and not search.takes_discrete:
        return f"needs continuous inputs, but has the discrete {listed(discrete)}. Use"
    if not (joint.has_density or search.takes_unknown_density):
        return "needs the density of your joint distribution. Give it a method pdf(X), or use"
    return ""
