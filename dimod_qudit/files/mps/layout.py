"""Find the sections and comments of MPS text, and cut its other lines into fields."""

import re
from collections.abc import Callable
from itertools import pairwise
from operator import length_hint

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.draft import Draft
from dimod_qudit.files.mps.entries import SECTIONS, Entries
from dimod_qudit.files.mps.logic import LOGIC
from dimod_qudit.files.mps.products import PRODUCTS
from dimod_qudit.files.mps.values import is_number
from dimod_qudit.files.source import line_error, split_blocks

_WITH_A_NAME = ("QCMATRIX", "QSECTION", "OBJNAME")
_LED_BY_A_NAME = ("COLUMNS", "RHS", "RANGES", *PRODUCTS, "SOS", "GENCONS", "PWLOBJ")
# The lines that may be comments or headers. An entry of a set that is called RHS is neither.
_SPECIAL = re.compile(
    r"\n[^\S\n]*(?:\*|(?=[{}]{{2}})(?!RHS[ \t]+\S+[ \t]+\S)(?:{})(?!\S)).*".format(
        "".join({letter for section in SECTIONS for letter in section[:2]}), "|".join(SECTIONS)
    ),
    re.I,
)
_FIXED_FIELD_STARTS = (0, 4, 14, 24, 39, 49, 72, None)  # the last field numbers the cards


def parse_mps(text: str) -> Draft:
    """The model in ``text``, read as free MPS or else as fixed, whose names may hold spaces."""
    text = "\n" + text  # so that line n follows n line breaks
    drafts, failures = [], []
    for is_fixed in (False, True):
        reader = _Reader(text, is_fixed)
        try:
            drafts.append(reader.read())
        except FileFormatError as error:
            failures.append((reader.line, str(error)))
        if drafts and not drafts[-1].doubts:
            break
    if drafts:
        return min(drafts, key=lambda draft: len(draft.doubts))
    (free_line, as_free), (fixed_line, as_fixed) = failures
    if fixed_line > free_line:
        raise FileFormatError(f"as free MPS, {as_free}. As fixed MPS, {as_fixed}")
    raise FileFormatError(as_free)


class _Reader:
    def __init__(self, text: str, is_fixed: bool) -> None:
        self.text = text
        self.split: Callable[[str], list[str]] = _fixed_fields if is_fixed else str.split
        self.entries = Entries(is_fixed)
        self.line = 0  # the last one read

    def read(self) -> Draft:
        try:
            end = self._read_sections()
        except FileFormatError as error:
            raise line_error(self.line, str(error)) from None
        if end is None:
            raise FileFormatError(
                "it has no ENDATA line, so it may be truncated; copy it again, or add ENDATA if "
                "it is whole"
            )
        # Solvers ignore what follows. But some old files hold the rest of their objective there.
        following = [found[0].split()[0].upper() for found in _SPECIAL.finditer(self.text, end)]
        if "ROWS" not in following and set(following).intersection(PRODUCTS):
            raise line_error(self.line, "quadratic terms follow ENDATA; move them before it")
        return self.entries.draft()

    def _read_sections(self) -> int | None:
        """Read up to ENDATA, and return where that line ends."""
        start = 0
        for found in _SPECIAL.finditer(self.text):
            line = found[0][1:]
            self._read_entries(start, found.start())
            start, keyword = found.start(), line.split()[0].upper()
            if keyword.startswith("*"):
                if not self._is_comment(line):
                    continue
                self.line += 1
                # This is PuLP's only record of the direction.
                self.entries.maximize |= line.upper().startswith("*SENSE:MAX")
            elif keyword in SECTIONS and self._is_header(keyword, line):
                self.line += 1
                if keyword == "ENDATA":
                    return found.end()
                self.entries.open(keyword, line.strip()[len(keyword) :].strip())
            else:
                continue
            start = found.end()
        self._read_entries(start, len(self.text))
        return None

    def _is_header(self, keyword: str, line: str) -> bool:
        """An entry may start with a keyword too, but then it has more fields or is indented."""
        words = line.split()
        if self.entries.section in LOGIC and line[0].isspace() and self.entries.knows(words[0]):
            return False
        if len(words) == 1:
            return not (self.entries.awaits_a_name() and line[0].isspace() and keyword != "ROWS")
        if self.entries.section in ("", "NAME"):
            return True
        if keyword in _WITH_A_NAME:
            return len(words) == 2 or not line[0].isspace()
        is_entry = self.entries.knows(words[0]) and is_number(words[1])
        return len(words) == 2 and not line[0].isspace() and not is_entry

    def _is_comment(self, line: str) -> bool:
        """An indented asterisk may start a name, so it starts a comment only where none fits."""
        words, entries = line.split(), self.entries
        if line.startswith("*"):
            return True
        if entries.awaits_a_name():
            return len(words) > 1
        if entries.section not in _LED_BY_A_NAME:
            return True
        names = (*words[:2], line[4:14].strip(), line[14:24].strip())
        return not (
            any(map(entries.knows, names))
            or "'MARKER'" in line.upper()
            or (words[0].strip("*") and is_number(words[-1]))
        )

    def _read_entries(self, start: int, stop: int) -> None:
        """Read the lines between two line breaks."""
        for block in split_blocks(self.text[start:stop], "\n"):
            lines = block.split("\n")[1:]
            remaining = iter(lines)
            split = str.split if self.entries.section.startswith("OBJSENS") else self.split
            uncommented = map(self._without_remark, remaining) if "$" in block else remaining
            try:
                self.entries.add(filter(None, map(split, uncommented)))
            finally:
                self.line += len(lines) - length_hint(remaining)

    def _without_remark(self, line: str) -> str:
        """A dollar sign after the second field starts a remark, unless it starts a known name."""
        for word in list(re.finditer(r"\S+", line))[2:] if "$" in line else ():
            if word[0].startswith("$") and not self.entries.knows(word[0]):
                return line[: word.start()]
        return line


def _fixed_fields(line: str) -> list[str]:
    fields = [line[start:stop] for start, stop in pairwise(_FIXED_FIELD_STARTS)]
    if any(left[-1:].strip() and right[:1].strip() for left, right in pairwise(fields)):
        raise FileFormatError("a field overruns its columns")
    return [field.strip() for field in fields[:-1] if field.strip()]
