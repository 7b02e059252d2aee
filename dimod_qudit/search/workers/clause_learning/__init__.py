"""Lazy clause generation (Ohrimenko, Stuckey and Codish, 2009), by CP-SAT."""
