"""Cut LP text into arrays of tokens."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dimod_qudit.files.source import split_blocks

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# Typeset mathematics and invisible marks are kept out, so that x² is not taken for a name.
_FOREIGN = "".join(
    chr(code)
    for codes in (
        *(range(0x20), range(0xBC, 0xBF), range(0x200B, 0x2016), range(0x2070, 0x207C)),
        *(range(0x2212, 0x221A), (0xB2, 0xB3, 0xB7, 0xB9, 0xD7, 0xF7, 0x2264, 0x2265, 0x22C5)),
        (0xFEFF, 0xFF0A, 0xFF0B, 0xFF0D),
    )
    for code in codes
)
_LETTER = rf"[^-+*/^:<>=\[\](!\s{_FOREIGN}]"
_RARE_LETTER = r"\(|!(?!=)"
_INDEX = r"\[(?:[^\[\]\s]|\[[^\[\]\s]*\])*\]|\([^()\[\]\s]*\)"
_LINE_BREAK = "\0"  # which decoded text never holds

# The arrow "<-" is respelled before the text is cut, since "x <-1" is a comparison.
_LEFT_ARROW = re.compile(r"(?<![<>])(=\s*[01]\s*)<-(?!>)")
ARROWS = {"->": "->", "<->": "<->", "\u2190": "<-"}

_SYMBOLS = {
    **dict.fromkeys((*_FOREIGN, "!="), "?"),
    **dict.fromkeys(ARROWS, "a"),
    **{symbol: symbol for symbol in f"+-*^/:[] {_LINE_BREAK}"},
    **dict.fromkeys(("<", "<=", "=<", "\u2264"), "<"),
    **dict.fromkeys((">", ">=", "=>", "\u2265"), ">"),
    **dict.fromkeys(("=", "=="), "="),
    "\u2212": "-",
    **{
        "".join(spelling): word[0]
        for word in ("inf", "infinity", "free")
        for spelling in product(*zip(word, word.upper(), strict=True))
    },
}

Lexer = Callable[[str], list[str]]


@dataclass(frozen=True)
class Tokens:
    """The symbol and line of each token, and its id: its place among the distinct ``words``.

    A symbol is one byte: ``#`` for a number, ``n`` for a name, ``i`` and ``f`` for the words "inf"
    and "free", which may be names too, ``L`` for any of these before a colon, ``a`` for an arrow,
    an operator, or ``?`` for anything else. Patterns over symbols check the syntax.
    """

    words: NDArray[np.object_]
    values: NDArray[np.float64]  # of each of the words; 1 for all but numbers
    ids: NDArray[np.intp]
    symbols: NDArray[np.uint8]
    lines: NDArray[np.intp]

    def __len__(self) -> int:
        return len(self.symbols)

    def __getitem__(self, which: Any) -> "Tokens":
        ids, symbols, lines = self.ids[which], self.symbols[which], self.lines[which]
        return Tokens(self.words, self.values, ids, symbols, lines)

    def text(self, which: Any = ...) -> Any:
        """The text of one token, or an array of those of several."""
        return self.words[self.ids[which]]


def among(symbols: NDArray[np.uint8], wanted: str) -> NDArray[np.bool_]:
    """Which symbols are one of those ``wanted``."""
    found = symbols == ord(wanted[0])
    for symbol in wanted[1:]:
        found |= symbols == ord(symbol)
    return found


def new_lexer(signs_in_names: bool) -> Lexer:
    """A function that cuts text into tokens and single spaces."""
    joiner = "[-+/]" if signs_in_names else "/"
    name = rf"(?:{_LETTER}+|{_RARE_LETTER})(?:(?:{_INDEX}|{_RARE_LETTER}|{joiner}){_LETTER}*)*"
    return re.compile(rf" |{NUMBER}|{name}|<?->|[<>=!]=|=[<>]|\S").findall


def tokenize(text: str, lexer: Lexer) -> Tokens:
    """The tokens of ``text``, where a token's line is the number of line breaks before it."""
    if "<-" in text:
        text = _LEFT_ARROW.sub("\\1 \u2190 ", text)
    vocabulary = _numbering()
    blocks, line = [], 0
    for block in split_blocks(text, r"\s"):
        ids = _token_ids(block, lexer, vocabulary)
        kept = np.flatnonzero(ids != vocabulary[_LINE_BREAK])
        blocks.append((ids[kept], kept - np.arange(-line, len(kept) - line)))
        line += len(ids) - len(kept)
    ids, lines = map(np.concatenate, zip(*blocks, strict=True))

    words = np.array(list(vocabulary), dtype=object)
    known = _SYMBOLS.get
    spelled = [known(w) or ("#" if "0" <= w < ":" or ".0" <= w < ".:" else "n") for w in vocabulary]
    symbols, values = np.frombuffer("".join(spelled).encode(), np.uint8), np.ones(len(words))
    values[among(symbols, "#")] = words[among(symbols, "#")].astype(float)

    tokens = _with_single_signs(Tokens(words, values, ids, symbols[ids], lines))
    symbols = tokens.symbols
    symbols[:-1][among(symbols[:-1], "nif#") & among(symbols[1:], ":")] = ord("L")
    return tokens


def _token_ids(text: str, lexer: Lexer, vocabulary: dict[str, int]) -> NDArray[np.intp]:
    """What stands between spaces repeats, so each such run goes through the lexer only once."""
    distinct = _numbering()
    runs = _numbered(text.replace("\n", f" {_LINE_BREAK} ").split(), distinct)
    pieces = _numbered(lexer(" ".join(distinct) + " "), vocabulary)
    ends = np.flatnonzero(pieces == vocabulary[" "])
    sizes = (np.diff(ends, prepend=-1) - 1)[runs]
    which = np.repeat(ends[runs] - np.cumsum(sizes), sizes)
    which += np.arange(len(which))
    return pieces[which]


def _numbering() -> dict[str, int]:
    """A mapping that gives each new key the next number."""
    return defaultdict(count().__next__)


def _numbered(texts: list[str], numbering: dict[str, int]) -> NDArray[np.intp]:
    return np.fromiter(map(numbering.__getitem__, texts), np.intp, len(texts))


def _with_single_signs(tokens: Tokens) -> Tokens:
    """Fold each run of signs, as in ``x + -2 y``, into one."""
    is_sign = among(tokens.symbols, "+-")
    repeats = np.append(False, is_sign[1:] & is_sign[:-1])
    if not repeats.any():
        return tokens
    kept = np.flatnonzero(~repeats)
    negative = np.logical_xor.reduceat(among(tokens.symbols, "-"), kept)
    folded, is_sign = tokens[kept], is_sign[kept]
    folded.symbols[is_sign] = np.where(negative[is_sign], ord("-"), ord("+"))
    return folded
