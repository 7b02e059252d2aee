"""Running a program that was written for Leap, unchanged, on another sampler.

Ocean's classes are changed in place and not exchanged for others. So every import path, every
subclass and every name that was imported earlier is covered.
"""

from dimod_qudit.replacement.scope import replace_leap

__all__ = ["replace_leap"]
