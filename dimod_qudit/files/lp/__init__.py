"""Read LP text: into tokens, then sections, then statements."""

from dimod_qudit.files.lp.statements import parse_lp

__all__ = ["parse_lp"]
