"""Cut LP text into sections of tokens, telling headers from variables that are named alike."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.lp.names import first_mistaken_name, not_a_token
from dimod_qudit.files.lp.tokens import Tokens, among, new_lexer, tokenize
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
    "semiinteger": r"semi-integers?",
    "semicontinuous": r"semi-continuous|semis?",
    "sets": r"sos",
    "costs": r"pwlobj",
    "functions": r"pwl",
    "nonlinear_constraints": r"nonlinear\s+constraints",
    "scenarios": r"scenario(?=\s+[^\s<>=])",
    "end": r"end",
}
_HEADER = re.compile(
    r"\s*(?:{})(?=$|[\s:])".format("|".join(f"(?P<{k}>{v})" for k, v in _HEADERS.items())), re.I
)
# A quick search for the lines that are worth trying as headers.
_LIKELY_HEADER = re.compile(
    r"\n[^\S\n]*(?=[begilmnpsu])(?:{})(?![^\s:]).*".format(
        "|".join(_HEADERS.values()).replace(r"\s+", r"[^\S\n]+")
    ),
    re.I,
)
_OPENING = ("min", "max", "rows", "multiple_objectives")
_UNSUPPORTED = ("multiple_objectives", "nonlinear_constraints", "scenarios")
NAME_LISTS = ("binary", "general", "semicontinuous", "semiinteger")
_AS_TEXT = ("sets", "general_constraints", "functions", "costs")
_USED_AS_NAME = re.compile(r"\s*(?:[-+*^<>=]|free\s*$)", re.I)
# Other formats' headers and comments, which would pass for unused variables in a list of names.
_FOREIGN = re.compile(
    r"ints?|bins|binarys|bool(?:ean)?s?|continuous|reals?|free|var(?:iable)?s|[#%.\u2026].*", re.I
)
_COMMENT = re.compile(r"\\[^\n]*|/\*.*?(?:\*/|\Z)", re.S)
_GUROBI_MARK = "LP format - for model browsing"


class Section(NamedTuple):
    """The tokens under one header. Sets and functions have their text too, from its ``line``."""

    kind: str
    tokens: Tokens
    line: int
    text: str


class _Header(NamedTuple):
    kind: str
    indent: int
    stop: int  # the position of the first token under it
    line: int
    rest: str  # of its line


def split_sections(text: str) -> tuple[list[Section], dict[str, int]]:
    """The sections of an LP file and its names' ids, refusing what a CQM cannot express."""
    splitter = _Splitter(text)
    sections = list(splitter.sections())
    if sections.pop().kind != "end":
        raise FileFormatError(
            "it has no End line, so it may be truncated; copy it again, or add End if it is whole"
        )
    splitter.check_names()
    return sections, splitter.variables


class _Splitter:
    def __init__(self, text: str) -> None:
        # Gurobi puts spaces around operators, and lets them stand inside names.
        self.is_from_gurobi = _GUROBI_MARK in text[:1000]
        self.lexer = new_lexer(signs_in_names=self.is_from_gurobi)
        if "\\" in text or "/*" in text:
            text = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)
        self.text = "\n" + text.rstrip()  # so that line n follows n line breaks
        _check_opening(self.text)
        self.tokens = tokenize(self.text, self.lexer)
        self.is_name = among(self.tokens.symbols, "nif")
        self.variables: dict[str, int] = {}
        self.is_known = np.zeros(len(self.tokens.words), dtype=bool)
        self.indents_entries = False

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    def sections(self) -> Iterator[Section]:
        current, seen = None, 0
        for match, line, position in self._likely_headers():
            kind = match.lastgroup or ""
            word, rest = match[kind], match.string[match.end() :].strip()
            size = sum(piece != " " for piece in self.lexer(word)) + rest.startswith(":")
            new = _Header(kind, match.start(kind), position + size, line, rest.removeprefix(":"))
            if current:
                self._take_in(current, seen, position)
                seen = position
                if not self._is_header(word, rest, position, current, new):
                    continue
                if current.kind == "end" or kind in ("min", "max"):
                    raise line_error(line, f"{word} is out of place; keep one model in a file")
                yield self._section(current, position, line)
            current, seen, self.indents_entries = new, new.stop, False
        assert current is not None
        self._take_in(current, seen, len(self.tokens))
        yield self._section(current, len(self.tokens), current.line)

    def _section(self, header: _Header, stop: int, next_line: int) -> Section:
        lines = self.lines[header.line + 1 : next_line] if header.kind in _AS_TEXT else []
        text = "\n".join([header.rest, *lines])
        return Section(header.kind, self.tokens[header.stop : stop], header.line, text)

    def _likely_headers(self) -> Iterator[tuple[re.Match[str], int, int]]:
        """Each line that starts like a header, with its number and its first token's position."""
        line = counted = 0
        for found in _LIKELY_HEADER.finditer(self.text):
            line += self.text.count("\n", counted, found.start() + 1)
            counted = found.start() + 1
            if match := _HEADER.match(found[0][1:]):
                yield match, line, int(self.tokens.lines.searchsorted(line))

    def _is_header(self, word: str, rest: str, at: int, current: _Header, new: _Header) -> bool:
        indented, known = new.indent > current.indent, word in self.variables
        if len(word.split()) > 1 or (new.kind == "end" and at == len(self.tokens) - 1):
            return True
        if rest.startswith(":"):
            # A row's name, unless it is a heading such as "Bounds:".
            return rest == ":" and not indented and new.kind not in ("min", "max", "functions")
        if current.kind in NAME_LISTS:
            # docplex indents these headers. No list of names goes on with a label.
            if (
                new.kind in _AS_TEXT
                and self.tokens.symbols[new.stop : new.stop + 1].tobytes() == b"L"
            ):
                return True
            if indented != known:
                raise _ambiguous(word, self.tokens.lines[at])
            return not known
        if new.kind == "rows" and current.kind in ("min", "max") and not indented:
            return True
        mid_term = at > current.stop and self.tokens.symbols[at - 1] in b"+-*[<>="
        return not (mid_term or _USED_AS_NAME.match(rest) or (indented and known))

    def _take_in(self, header: _Header, start: int, stop: int) -> None:
        """Check a run of tokens under a header, and note the variables among them."""
        if not (run := self.tokens[start:stop]):
            return
        if header.kind == "end":
            cause = "there is text after End; remove it or make it a comment"
            raise line_error(run.lines[0], cause)
        if header.kind in _UNSUPPORTED:
            raise line_error(run.lines[0], unsupported(header.kind.replace("_", " ")))
        if header.kind in _AS_TEXT:
            return
        if (position := run.symbols.tobytes().find(b"?")) >= 0:
            raise line_error(run.lines[position], not_a_token(run.text(position)))
        if header.kind in NAME_LISTS:
            self._check_listed(header, run)
        # Piece by piece, so that most repeats of a name are sifted out as an array.
        for ids in np.array_split(run.ids[self.is_name[start:stop]], 1 + len(run) // 2**14):
            new = ids[~self.is_known[ids]]
            self.is_known[new] = True
            self.variables.update(zip(run.words[new].tolist(), new.tolist(), strict=True))

    def _check_listed(self, header: _Header, run: Tokens) -> None:
        """Refuse a misspelt header, which would join the list above it with all its entries."""
        lines, previous = self.lines, 0
        for name, line in zip(run.text().tolist(), run.lines.tolist(), strict=True):
            leads = line != previous and lines[line].lstrip().startswith(name)
            outdented, previous = leads and lines[line].index(name) <= header.indent, line
            self.indents_entries |= leads and not outdented
            if name in self.variables:
                continue
            if _HEADER.match(name):
                raise _ambiguous(name, line)
            if _FOREIGN.fullmatch(name) or (outdented and self.indents_entries):
                raise _stray(name, line)

    def check_names(self) -> None:
        if mistake := first_mistaken_name(self.variables, may_divide=not self.is_from_gurobi):
            name, cause = mistake
            first = np.argmax(self.tokens.ids == self.variables[name])
            raise line_error(self.tokens.lines[first], cause)


def _check_opening(text: str) -> None:
    if not (first := re.search(r"\S.*", text)):
        raise FileFormatError("it is empty but for comments; write the model again")
    header = _HEADER.match(first[0])
    if not header or header.lastgroup not in _OPENING:
        raise line_error(
            text.count("\n", 0, first.start()),
            f"an LP file starts with Minimize or Maximize, not {first[0].strip()[:40]!r}; check "
            "that it is in LP format and that comments start with a backslash",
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
