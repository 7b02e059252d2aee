"""Clause learning from OR-Tools' CP-SAT (Perron and Didier), if the extra is installed."""
