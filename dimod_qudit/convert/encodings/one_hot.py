"""The one-hot encoding."""

import numpy as np
import scipy.sparse as sp

from dimod_qudit.convert.encodings.base import Code, Encoding


class OneHot(Encoding):
    """``x = 0 z0 + 1 z1 + 2 z2 + ...``, with the penalty ``(z0 + z1 + ... - 1)**2``."""

    def code(self, span: int) -> Code:
        size = span + 1
        pairs = sp.coo_array(np.tri(size, k=-1, dtype=np.int8) * np.int8(2))
        # k bits spell at most k spans, and cost (k - 1)**2.
        return Code(np.arange(size), penalty=(-np.ones(size), pairs, 1), overshoot=1)

    def size(self, span: int) -> tuple[int, int]:
        return span + 1, span * (span + 1) // 2
