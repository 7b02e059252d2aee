"""Try a pipeline without an account or an allocation."""

from dimod_qudit.testing.emulator import Dirac3Emulator

__all__ = ["Dirac3Emulator"]
