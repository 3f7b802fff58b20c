"""Symbolic arithmetic: the square-root form over rational functions and algebraic numbers.

From the bottom up: `tower` has polynomials over a number field; `field` gives each symbol, root
and function a variable, and `element` is their quotients; `ring` adds what is known of signs and
zeros; `block` and `arithmetic` are the matrices and their kernels.

A formal zero is always a true zero. A formal nonzero is a true one where the variables are
independent; elsewhere it needs a point at which ball arithmetic proves it.
"""
