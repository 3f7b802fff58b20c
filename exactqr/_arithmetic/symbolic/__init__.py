"""Symbolic arithmetic: the square-root form over rational functions and algebraic numbers.

From the bottom up: `tower` has polynomials over a number field, and `element` their quotients;
`field` gives each symbol, root and function a variable; `ring` adds what is known of signs and
zeros; `entries` reads a matrix entry by entry; `block` and `arithmetic` are its operations.

A formal zero is always a true zero. A formal nonzero is a true one where the variables are
independent; elsewhere it needs a point at which ball arithmetic proves it.
"""
