"""Outputs that carry a unit, such as pint's quantities. No library of units is imported."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

_BARE = {float, int, bool, np.float64, np.float32, np.int64, np.bool_}


def without_units(returned: Any) -> tuple[Any, NDArray[Any] | None]:
    """The bare numbers, and the unit of each ("" for none); None if none has a unit."""
    if hasattr(returned, "to_base_units"):
        returned = _in_base_units(returned)
        return returned.magnitude, _everywhere(returned.units, returned.magnitude)
    if isinstance(returned, np.ndarray) and type(returned) is not np.ndarray:
        # astropy's and unyt's quantities are not converted, so their unit must not vary.
        unit = getattr(returned, "unit", getattr(returned, "units", None))
        if unit is not None:
            return np.asarray(returned), _everywhere(unit, returned)
    holds_objects = getattr(getattr(returned, "dtype", None), "kind", "") == "O"
    if not isinstance(returned, list | tuple) and not (holds_objects and np.ndim(returned)):
        return returned, None
    items = list(returned)
    if set(map(type, items)) <= _BARE:
        return returned, None
    parts = [without_units(item) for item in items]
    if all(units is None for _, units in parts):
        return returned, None
    each = [_everywhere("", numbers) if units is None else units for numbers, units in parts]
    return [numbers for numbers, _ in parts], np.array(each)


def in_its_own_units(model: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    """Call the model, and drop its units without converting, as our first release did."""
    return _magnitudes(model(*args, **kwargs))


def _magnitudes(returned: Any) -> Any:
    if hasattr(returned, "_asdict"):
        returned = returned._asdict()
    if isinstance(returned, Mapping):
        return {key: _magnitudes(value) for key, value in returned.items()}
    if isinstance(returned, list | tuple):
        return list(map(_magnitudes, returned))
    return getattr(returned, "magnitude", returned)


def _in_base_units(quantity: Any) -> Any:
    """Base units do not depend on which run came first, so workers and checkpoints agree."""
    steps = np.diff(type(quantity)(np.arange(3.0), quantity.units).to_base_units().magnitude)
    # Converting a logarithmic unit, such as dB, would change the indices.
    is_linear = abs(steps[1] - steps[0]) <= 1e-9 * abs(steps[0])
    return quantity.to_base_units() if is_linear else quantity


def _everywhere(unit: Any, numbers: Any) -> NDArray[Any]:
    text = "" if str(unit) == "dimensionless" else str(unit)
    return np.broadcast_to(np.array(text), np.shape(numbers))
