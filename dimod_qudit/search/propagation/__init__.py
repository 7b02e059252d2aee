"""Fix and propagate (Gamrath et al., 2019): one value at a time, and all that the rows imply."""
