"""The independent pieces of a matrix."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array


def components(matrix: Any) -> tuple[Array, Array]:
    """A number for each row and each column of a CSR matrix. Those that are linked share theirs."""
    from scipy.sparse.csgraph import connected_components

    rows, columns = matrix.shape
    starts = np.concatenate([np.zeros(columns, dtype=matrix.indptr.dtype), matrix.indptr])
    graph = sp.csr_array((np.ones(matrix.nnz), matrix.indices, starts), (rows + columns,) * 2)
    _, labels = connected_components(graph, directed=False)
    return labels[columns:], labels[:columns]
