"""Outer approximation (Duran and Grossmann, 1986), for products that have no exact linear form.

``squares`` finds the convex parts of a program, ``products`` rewrites the other products,
``relaxation`` puts tangents in place of the squares, and ``refinement`` has HiGHS solve that, with
more tangents each time.
"""
