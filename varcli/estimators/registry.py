"""Finds methods through the `varcli.estimators` entry points, built-in and outside ones alike."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

from varcli.errors import EstimationError
from varcli.estimators.contract import Estimator

GROUP = "varcli.estimators"


@cache
def _registered() -> dict[str, dict[str, EntryPoint]]:
    found: dict[str, dict[str, EntryPoint]] = {}
    for point in entry_points(group=GROUP):
        found.setdefault(point.name, {})[point.value] = point
    return found


def method_names() -> list[str]:
    return sorted(_registered())


def load_estimator(name: str) -> type[Estimator]:
    """Import one method. A broken plugin fails alone."""
    points = _registered()[name]
    if len(points) > 1:
        raise EstimationError(f"two packages register this name ({' and '.join(sorted(points))}); uninstall one")
    (point,) = points.values()
    try:
        loaded = point.load()
    except Exception as error:
        raise EstimationError(f"{point.value} does not load: {type(error).__name__}: {error}") from error
    if not (isinstance(loaded, type) and issubclass(loaded, Estimator)):
        raise EstimationError(f"{point.value} is not a subclass of varcli.Estimator")
    return loaded
