"""The domain-wall encoding."""

import numpy as np
import scipy.sparse as sp

from dimod_qudit.convert.encodings.base import Code, Encoding


class DomainWall(Encoding):
    """``x = z0 + z1 + ...`` with the ones first: the penalty is ``sum (1 - z[k]) z[k + 1]``."""

    def code(self, span: int) -> Code:
        penalty = np.arange(span) > 0, -sp.eye(span, k=-1), 0
        return Code(np.ones(span, int), penalty=penalty)

    def size(self, span: int) -> tuple[int, int]:
        return span, span - 1
