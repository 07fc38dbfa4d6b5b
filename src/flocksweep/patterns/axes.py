"""A group's long axis and the normal of its plane, frame by frame."""

import math

import numpy as np

from flocksweep.jit import helper, kernel
from flocksweep.patterns.vectors import ZERO, Vector, at, cross, direction, dot, minus, plus, put, ratio, times
from flocksweep.trajectory import Floats

Matrix = tuple[Vector, Vector, Vector]


@helper
def _apply(matrix: Matrix, a: Vector) -> Vector:
    return dot(matrix[0], a), dot(matrix[1], a), dot(matrix[2], a)


@helper
def _leading_axis(matrix: Matrix, previous: Vector) -> Vector:
    """The leading eigenvector of a covariance, by repeated squaring, pointing the same way as `previous`."""
    for _ in range(9):
        scale = ratio(1.0, matrix[0][0] + matrix[1][1] + matrix[2][2])
        matrix = times(matrix[0], scale), times(matrix[1], scale), times(matrix[2], scale)
        matrix = _apply(matrix, matrix[0]), _apply(matrix, matrix[1]), _apply(matrix, matrix[2])
    row = matrix[0] if matrix[0][0] >= matrix[1][1] else matrix[1]
    if matrix[2][2] > max(matrix[0][0], matrix[1][1]):
        row = matrix[2]
    return times(direction(row), -1.0 if dot(row, previous) < 0 else 1.0)


@kernel
def principal_axes(offsets: Floats, flat: bool) -> tuple[Floats, float, float, float]:
    """The long axis and the normal in each frame, (frames, 2, 3), then elongation, depth and mean squared offset."""
    frames, n, _ = offsets.shape
    axes = np.empty((frames, 2, 3))
    along, normal = ZERO, (0.0, 0.0, 1.0)
    length = width = height = 0.0
    for frame in range(frames):
        x = y = z = ZERO
        for i in range(n):
            a = at(offsets, frame, i)
            x, y, z = plus(x, times(a, a[0])), plus(y, times(a, a[1])), plus(z, times(a, a[2]))
        along = _leading_axis((x, y, z), along)
        if not flat:  # the adjugate has the same axes, in the opposite order
            normal = _leading_axis((cross(y, z), cross(z, x), cross(x, y)), normal)
            normal = direction(minus(normal, times(along, dot(normal, along))))
        across = cross(normal, along)
        length += dot(along, _apply((x, y, z), along))
        width += dot(across, _apply((x, y, z), across))
        height += dot(normal, _apply((x, y, z), normal))
        put(axes, frame, 0, along)
        put(axes, frame, 1, normal)
    square = (length + width + height) / (frames * n)
    width = max(width, 1e-6 * length)  # keeps a perfect line finite
    return axes, math.sqrt(ratio(length, width)), math.sqrt(ratio(max(height, 0.0), width)), square


@kernel
def from_the_side(axes: Floats) -> Floats:
    """The same axes, given a quarter turn about the long one."""
    turned = np.empty(axes.shape)
    for frame in range(len(axes)):
        put(turned, frame, 0, at(axes, frame, 0))
        put(turned, frame, 1, cross(at(axes, frame, 1), at(axes, frame, 0)))
    return turned
