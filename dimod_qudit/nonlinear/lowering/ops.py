"""The instructions that a graph is lowered to.

An instruction computes one register from the registers ``a``, ``b`` and ``c`` and two integers
``p`` and ``q``. Those with a list read ``q`` more registers, from position ``p`` of the operands.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import expit

# The columns of an instruction.
OP, A, B, C, P, Q = range(6)

INPUT = 0  # part of a decision, or a value that the library computes
PARAMETER = 1  # a weight or a margin, which the search sets

MAX_PLUS = 2  # max(a, b) + c, which also serves as a sum and as a maximum
LOOKUP = 3  # constants[p + q a + b]
SUBTRACT, MULTIPLY, DIVIDE, SAFE_DIVIDE, MODULUS, MINIMUM = range(4, 10)
EQUAL, LESS_EQUAL, AND, OR, XOR, WHERE = range(10, 16)
CLIP = 16  # a + b, kept from 0 to c
EXCESS = 17  # the violation of a <= b, with the relative margin c
DEVIATION = 18  # the violation of a == b, with the relative margin c
ABSOLUTE, FLOOR, RINT, SQUARE_ROOT, EXP, EXPIT, LOG, SIN, COS, TANH = range(19, 29)

# An ARRAY or a STORE stands for a whole array. It has no value, and passes every change on.
LOAD = 29  # element a of the array b
COUNT = 30  # how often a is among the first c elements of the ARRAY b
STORE = 31  # the array c with b put at a
ARRAY = 32  # its list

# Reductions of the first a registers of a list, starting from b. A sum has coefficients.
SUM, PRODUCT, GREATEST, LEAST = range(33, 37)

# These write the PART registers that follow them.
SORT = 37  # the order of the first a registers of its list
PAIRS = 38  # the sum of F[i, j] D[x[i], x[j]] over its list x, with F and D from constant b on
SCATTER = 39  # the ARRAY c with the ARRAY b put, or added if p, at the ARRAY a
PART = 40

WITH_LIST = (ARRAY, SUM, PRODUCT, GREATEST, LEAST, SORT, PAIRS)

#: How an instruction is folded when it reads only constants. The rest are left to the kernel.
FOLDED: dict[int, Callable[[Any, Any, Any], Any]] = {
    MAX_PLUS: lambda a, b, c: np.maximum(a, b) + c,
    SUBTRACT: lambda a, b, _: a - b,
    MULTIPLY: lambda a, b, _: a * b,
    DIVIDE: lambda a, b, _: a / b,
    MINIMUM: lambda a, b, _: np.minimum(a, b),
    EQUAL: lambda a, b, _: a == b,
    LESS_EQUAL: lambda a, b, _: a <= b,
    WHERE: np.where,
    ABSOLUTE: lambda a, *_: np.abs(a),
    RINT: lambda a, *_: np.rint(a),
    SQUARE_ROOT: lambda a, *_: np.sqrt(a),
    EXP: lambda a, *_: np.exp(a),
    EXPIT: lambda a, *_: expit(a),
    LOG: lambda a, *_: np.log(a),
}
