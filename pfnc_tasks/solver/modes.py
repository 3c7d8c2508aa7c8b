"""Matrix algebra along one mode of a C-ordered three-way tensor, without copying it into an unfolding."""

import numpy as np

from pfnc_tasks.core.arrays import Floats

MODES = (0, 1, 2)
BLOCK = 64_000
"""Cells that stay in a core's cache together with their copy: 512 kB in float32."""


def gram(tensor: Floats, mode: int) -> Floats:
    """X₍ₖ₎ X₍ₖ₎ᵀ."""
    if mode == 1:
        # On matrices this small a general product takes half the time of a symmetric one, so one side is a copy.
        rows = max(BLOCK // tensor[0].size, 1)
        blocks = (tensor[first : first + rows] for first in range(0, len(tensor), rows))
        return np.asarray(sum(np.matmul(block, block.copy().transpose(0, 2, 1)).sum(axis=0) for block in blocks))
    matrix = tensor.reshape(len(tensor), -1) if mode == 0 else tensor.reshape(-1, tensor.shape[2]).T
    return matrix @ matrix.T


def multiply(matrix: Floats, tensor: Floats, mode: int, out: Floats | None = None) -> Floats:
    """The tensor whose unfolding is `matrix` @ X₍ₖ₎."""
    if out is None:
        out = np.empty((*tensor.shape[:mode], len(matrix), *tensor.shape[mode + 1 :]), tensor.dtype)
    if mode == 0:
        np.matmul(matrix, tensor.reshape(len(tensor), -1), out=out.reshape(len(out), -1))
    elif mode == 1:
        np.matmul(matrix, tensor, out=out)
    else:
        np.matmul(tensor.reshape(-1, tensor.shape[2]), matrix.T, out=out.reshape(-1, out.shape[2]))
    return out


def singular_values(tensor: Floats, mode: int) -> Floats:
    """Those of X₍ₖ₎, smallest first."""
    if _is_tall(tensor, mode):
        tensor, mode = _transposed(tensor, mode), 0
    return np.asarray(np.sqrt(np.maximum(np.linalg.eigvalsh(gram(tensor, mode)), 0)))


def shrink(tensor: Floats, mode: int, amounts: Floats, out: Floats) -> None:
    """Take `amounts` off the singular values of X₍ₖ₎, smallest first, stopping at zero.

    U diag(s') Vᵀ equals U diag(s'/s) Uᵀ X₍ₖ₎, and U comes from the small Gram matrix, so no SVD is needed.
    """
    if _is_tall(tensor, mode):
        wide = _transposed(tensor, mode)
        shrunk = np.empty_like(wide)
        shrink(wide, 0, amounts, shrunk)
        unfolded = np.moveaxis(out, mode, -1)
        unfolded[...] = shrunk.reshape(unfolded.shape)
        return
    squares, vectors = np.linalg.eigh(gram(tensor, mode))
    singular = np.sqrt(np.maximum(squares, 0))
    kept = singular > amounts
    basis = vectors[:, kept]
    scaled = basis * (1 - amounts[kept] / singular[kept]).astype(tensor.dtype)
    if 0 < 2 * basis.shape[1] < len(basis):  # two thin products are then cheaper than one square one
        multiply(scaled, multiply(np.ascontiguousarray(basis.T), tensor, mode), mode, out)
    else:
        multiply(scaled @ basis.T, tensor, mode, out)


def _is_tall(tensor: Floats, mode: int) -> bool:
    """Whether X₍ₖ₎ has more rows than columns, so that its transpose has the smaller Gram matrix."""
    return bool(tensor.shape[mode] ** 2 > tensor.size)


def _transposed(tensor: Floats, mode: int) -> Floats:
    """A tensor whose first unfolding is X₍ₖ₎ᵀ."""
    return np.ascontiguousarray(np.moveaxis(tensor, mode, -1)).reshape(-1, 1, tensor.shape[mode])
