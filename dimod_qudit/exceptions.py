"""Errors and warnings that a caller may want to tell apart."""

__all__ = ["FileFormatError", "InfeasibleError", "PrecisionWarning", "SizeLimitError"]


class FileFormatError(ValueError):
    """A file is corrupt, of another kind, or written by a newer release."""


class InfeasibleError(ValueError):
    """The constraints provably cannot hold."""


class SizeLimitError(ValueError):
    """A model or file is past a stated limit of this library or of a device."""


class PrecisionWarning(UserWarning):
    """A model needs more precision than float64 or the device has."""
