"""Restate a file's logic as linear rows, with one file for each kind of statement.

A statement writes bits, plain rows and implications into a :class:`~.builder.LogicBuilder`. Only
``big_m`` turns implications into rows, with the bounds that ``ranges`` finds.
"""

from dimod_qudit.files.draft import Draft
from dimod_qudit.files.logic.big_m import add_big_m_rows
from dimod_qudit.files.logic.builder import LogicBuilder, is_auxiliary

__all__ = ["is_auxiliary", "restate"]


def restate(draft: Draft) -> None:
    """Add the variables and rows that say just what the draft's logic says."""
    builder = LogicBuilder(draft)
    # Some statements change a variable's domain, on which the form of others depends.
    for statement in draft.logic:
        statement.declare(builder)
    for statement in draft.logic:
        builder.subject = f"{statement.kind} {statement.name[:60]!r}"
        statement.restate(builder)
    if builder.implications:
        add_big_m_rows(builder)
