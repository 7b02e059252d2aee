"""Cut LP text into sections of tokens, telling headers from variables that are named alike."""

import re
from dataclasses import dataclass, field

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.source import line_error, unsupported

_HEADERS = {
    "multiple_objectives": r"(?:min|max)\w*\s+multi-objectives",
    "min": r"min(?:imi[sz]e|imum)?",
    "max": r"max(?:imi[sz]e|imum)?",
    "rows": r"subject\s+to|such\s+that|s\.t\.?|st\.?",
    "more_rows": r"lazy\s+constraints(?:\s+[0-3]\s*$)?|user\s+cuts",
    "general_constraints": r"general\s+constr(?:aint)?s?|gencons|g\.c\.",
    "bounds": r"bounds?",
    "binary": r"bin(?:ary|aries)?",
    "general": r"gen(?:erals?)?|integers?",
    "semicontinuous_variables": r"semi-continuous|semi-integers?|semis?",
    "SOS_constraints": r"sos",
    "piecewise_linear_objectives": r"pwlobj",
    "scenarios": r"scenario(?=\s+[^\s<>=])",
    "end": r"end",
}
_HEADER = re.compile(
    r"\s*(?:{})(?=$|[\s:])".format("|".join(f"(?P<{k}>{v})" for k, v in _HEADERS.items())), re.I
)
_SUPPORTED = ("min", "max", "rows", "more_rows", "bounds", "binary", "general", "end")
_NAME_LISTS = ("binary", "general", "semicontinuous_variables")
_USED_AS_NAME = re.compile(r"\s*(?:[-+*^<>=]|free\s*$)", re.I)
# Other formats' headers and comments, which would pass for unused variables in a list of names.
_FOREIGN = re.compile(
    r"ints?|bins|binarys|bool(?:ean)?s?|continuous|reals?|free|var(?:iable)?s|[#%.\u2026].*", re.I
)
_COMMENT = re.compile(r"\\[^\n]*|/\*.*?(?:\*/|\Z)", re.S)

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# Typeset mathematics and invisible marks are kept out, so that x² is not taken for a name.
_TYPESET = (
    r"\xb2\xb3\xb7\xb9\xbc-\xbe\xd7\xf7\u200b-\u2015\u2070-\u207b\u2212-\u2219\u2264\u2265\u22c5"
    r"\ufeff\uff0a\uff0b\uff0d"
)
_LETTER = rf"(?!!=)[^-+*/^:<>=\[\]\s\x00-\x1f{_TYPESET}]"
_INDEX = r"\[(?:[^\[\]\s]|\[[^\[\]\s]*\])*\]|\([^()\[\]\s]*\)"
_GUROBI_MARK = "LP format - for model browsing"
_OPERATORS = {
    **{symbol: symbol for symbol in ("+", "-", "*", "^", "/", ":", "[", "]")},
    **dict.fromkeys(("<", "<=", "=<", "\u2264"), "<"),
    **dict.fromkeys((">", ">=", "=>", "\u2265"), ">"),
    **dict.fromkeys(("=", "=="), "="),
    "\u2212": "-",
}
_WORDS = {"inf": "i", "infinity": "i", "free": "f"}


@dataclass
class Section:
    """The tokens under one header, each with its line and its symbol.

    A symbol is one character: ``#`` for a number, ``n`` for a name, ``i`` and ``f`` for the words
    "inf" and "free", which may be names too, or an operator. Patterns over symbols check syntax.
    """

    kind: str
    line: int
    indent: int
    tokens: list[str] = field(default_factory=list)
    symbols: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


def split_sections(text: str) -> list[Section]:
    """The sections of a whole LP file, refusing those that a CQM cannot express."""
    # Gurobi puts spaces around operators, and lets them stand inside names.
    joiner = r"[-+/]" if _GUROBI_MARK in text[:1000] else r"/(?![0-9.])"
    name = rf"{_LETTER}(?:{_INDEX}|{_LETTER}|{joiner})*"
    tokenize = re.compile(rf"{_NUMBER}|{name}|->|[<>=!]=|=[<>]|\S").findall
    lines = _COMMENT.sub(lambda c: " " + "\n" * c[0].count("\n"), text).rstrip().split("\n")

    splitter = _Splitter(last_line=len(lines))
    for number, line in enumerate(lines, start=1):
        if line.strip():
            splitter.add_tokens(tokenize(splitter.take_header(line, number)), number)
    if not splitter.sections:
        raise FileFormatError("it is empty but for comments; write the model again")
    if splitter.sections[-1].kind != "end":
        raise FileFormatError(
            "it has no End line, so it may be truncated; copy it again, or add End if it is whole"
        )
    return splitter.sections[:-1]


class _Splitter:
    def __init__(self, last_line: int) -> None:
        self.last_line = last_line
        self.sections: list[Section] = []
        self.symbol_of = dict(_OPERATORS)
        self.variables: set[str] = set()
        self.indents_entries = False

    def take_header(self, line: str, number: int) -> str:
        """Open a section if the line starts one, and return the rest of the line."""
        header = _HEADER.match(line)
        kind = (header and header.lastgroup) or ""
        if not self.sections and kind not in ("min", "max", "rows", "multiple_objectives"):
            raise line_error(
                number,
                f"an LP file starts with Minimize or Maximize, not {line.strip()[:40]!r}; check "
                "that it is in LP format and that comments start with a backslash",
            )
        if not header:
            self._check_layout(line, number)
            return line
        rest = line[header.end() :]
        section = Section(kind, number, header.start(kind))
        if self.sections and not self._is_header(header[kind], rest, section):
            return line
        if self.sections and (self.sections[-1].kind == "end" or kind in ("min", "max")):
            raise line_error(number, f"{header[kind]} is out of place; keep one model in a file")
        self.sections.append(section)
        self.indents_entries = False
        return rest.lstrip().removeprefix(":")

    def _check_layout(self, line: str, number: int) -> None:
        """Refuse a misspelt header, which would join the list above it with all its entries."""
        current, word = self.sections[-1], line.split()[0]
        if current.kind not in _NAME_LISTS:
            return
        if line.index(word) > current.indent:
            self.indents_entries = True
        elif self.indents_entries and word not in self.variables:
            raise _stray(word, number)

    def _is_header(self, word: str, rest: str, new: Section) -> bool:
        current = self.sections[-1]
        indented, known = new.indent > current.indent, word in self.variables
        if " " in word or (new.kind == "end" and new.line == self.last_line and not rest):
            return True
        if rest.lstrip().startswith(":"):
            # A row's name, unless it is a heading such as "Bounds:".
            return rest.strip() == ":" and not indented and new.kind not in ("min", "max")
        if current.kind in _NAME_LISTS:
            if indented != known:
                raise _ambiguous(word, new.line)
            return not known
        if new.kind == "rows" and current.kind in ("min", "max") and not indented:
            return True
        mid_term = bool(current.symbols) and current.symbols[-1] in "+-*[<>="
        return not (mid_term or _USED_AS_NAME.match(rest) or (indented and known))

    def add_tokens(self, tokens: list[str], number: int) -> None:
        section = self.sections[-1]
        if tokens and section.kind == "end":
            raise line_error(number, "there is text after End; remove it or make it a comment")
        if tokens and section.kind not in _SUPPORTED:
            raise line_error(number, unsupported(section.kind.replace("_", " ")))
        symbols, listing = section.symbols, section.kind in _NAME_LISTS
        for token, following in zip(tokens, [*tokens[1:], ""], strict=False):
            symbol = self.symbol_of.get(token) or self._classify(token, number)
            if symbol in "+-" and symbols and symbols[-1] in "+-":
                symbols[-1] = "+" if symbol == symbols[-1] else "-"
                continue
            if symbol in "nif" and following != ":" and token not in self.variables:
                self._add_variable(token, number, listing)
            symbols.append(symbol)
            section.tokens.append(token)
            section.lines.append(number)

    def _add_variable(self, name: str, number: int, listing: bool) -> None:
        if listing and _HEADER.match(name):
            raise _ambiguous(name, number)
        if listing and _FOREIGN.fullmatch(name):
            raise _stray(name, number)
        if "," in name and self.variables.issuperset(name.split(",")):
            raise line_error(
                number,
                f"{name[:40]!r} joins variables with commas; give each its own bound or "
                "constraint, and separate listed names with spaces",
            )
        self.variables.add(name)

    def _classify(self, token: str, number: int) -> str:
        if token == "->":
            raise line_error(number, unsupported("indicator constraints"))
        if re.fullmatch(_NUMBER, token):
            symbol = "#"
        elif _is_name(token):
            symbol = _WORDS.get(token.lower(), "n")
        else:
            raise line_error(
                number,
                f"{token[:40]!r} is not a name, number or operator; LP format has decimal points, "
                "no separating commas or semicolons, and no parentheses around sums",
            )
        self.symbol_of[token] = symbol
        return symbol


def _is_name(token: str) -> bool:
    """Whether a token is a name, and not a piece of ``1,5``, ``x;`` or ``2 (x + y)``."""
    return (
        re.match(_LETTER, token) is not None
        and token.strip(",;") == token
        and token.count("(") == token.count(")")
    )


def _ambiguous(word: str, line: int) -> FileFormatError:
    return line_error(
        line,
        f"{word!r} could be a variable or a section header; rename the variable, or start a "
        "line with the header, in line with the one before",
    )


def _stray(word: str, line: int) -> FileFormatError:
    return line_error(
        line,
        f"{word[:40]!r} is neither a variable of the model nor a section header; names are listed "
        "under General or Binary, and comments start with a backslash",
    )
