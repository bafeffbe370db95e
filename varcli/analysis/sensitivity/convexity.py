"""Is VaR convex here? Sections 2.4 and 4.2 of Gouriéroux et al."""

import numpy as np

from varcli.analysis.sensitivity.model import Conditions
from varcli.arrays import Matrix
from varcli.estimators.contract import Curvature
from varcli.estimators.numerics.empirical import Empirical
from varcli.estimators.sample import Sample

_DENSE_UP_TO = 40
_GRID_POINTS = 30
_TAIL_STARTS = 0.75
_ROUNDING = 1e-7


def extreme_eigenvalues(form: Curvature) -> tuple[float, float]:
    """For many positions by Lanczos's method, which needs only products with the matrix."""
    count = form.terms[0][1].shape[1]
    if count <= _DENSE_UP_TO:
        values = np.linalg.eigvalsh(form.matrix())
        return float(values[0]), float(values[-1])
    from scipy.sparse.linalg import LinearOperator, eigsh

    # The shift keeps the stopping rule, which is relative, from chasing an eigenvalue of 0.
    shift = float(np.abs(form.diagonal()).sum()) or 1.0
    operator = LinearOperator(
        (count, count), lambda vector: form.times(vector.ravel()) + shift * vector.ravel(), dtype=float
    )
    values = eigsh(operator, 2, which="BE", v0=np.cos(np.arange(count)), tol=1e-4, return_eigenvectors=False) - shift
    return float(values.min()), float(values.max())


def is_semidefinite(lowest: float, highest: float) -> bool:
    return lowest >= -_ROUNDING * abs(highest)


def conditions(sample: Sample, unit_losses: Matrix, bandwidth: float, var: float, confidence: float) -> Conditions:
    """With the Gaussian kernel estimates (4.3) and (4.4), from well beyond VaR to the lower quartile."""
    near, far = Empirical.of(sample).quantile(np.array([_TAIL_STARTS, 1 - (1 - confidence) / 4]))
    grid = np.append(np.linspace(max(far, var), min(near, var), _GRID_POINTS), var)
    slopes, lowest, highest = np.transpose([_at(sample, unit_losses, bandwidth, loss) for loss in grid])
    second = [is_semidefinite(low, high) for low, high in zip(lowest.tolist(), highest.tolist(), strict=True)]
    return Conditions(
        pnl=(-grid[:-1]).tolist(),
        log_density_slope=slopes[:-1].tolist(),
        lowest_variance_slope=lowest[:-1].tolist(),
        highest_variance_slope=highest[:-1].tolist(),
        first_holds=bool((slopes > 0).all()),
        second_holds=all(second),
        first_holds_at_var=bool(slopes[-1] > 0),
        second_holds_at_var=second[-1],
    )


def _at(sample: Sample, unit_losses: Matrix, bandwidth: float, loss: float) -> tuple[float, float, float]:
    """Derivatives by the P&L, which is minus the loss."""
    scaled = (sample.losses - loss) / bandwidth
    near = sample.mass * np.exp((np.min(scaled[sample.mass > 0] ** 2) - scaled**2).clip(max=0) / 2)
    rows = np.flatnonzero(near > 1e-9 * near.max())
    near = near[rows] / near[rows].sum()
    pull = -scaled[rows] / bandwidth
    centred = unit_losses[rows] - near @ unit_losses[rows]
    return float(near @ pull), *extreme_eigenvalues(Curvature([(near * (pull - near @ pull), centred)]))
