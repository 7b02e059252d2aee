"""Read MPS text: its layout gives sections of fields, whose entries give the model."""

from dimod_qudit.files.mps.layout import parse_mps

__all__ = ["parse_mps"]
