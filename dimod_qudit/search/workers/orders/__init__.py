"""Searching only the order of things, from which difference constraints give their times.

Machine sequences move along the critical path (van Laarhoven, Aarts and Lenstra, 1992; Balas and
Vazacopoulos, 1998). Routes are those of Miller, Tucker and Zemlin (1960), with time warps (Nagata,
Bräysy and Dullaert, 2010).
"""
