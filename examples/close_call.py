"""A chain of exactly representable integers on which float64 gets a block size wrong.

The first column of A2 lies in the kernel of A1, so A1·A2 has rank 1. But the rows of A1 are
nearly parallel, so float64 finds that kernel to about 11 digits only. The rest shows up in A2 as a
value far above rounding level, which is kept: every step is backward stable, and the size is wrong.
"""

import exactqr as xq

N = 100_000
A1 = [[N, 2 * N, 3 * N], [N + 1, 2 * N, 3 * N + 1]]
A2 = [[1, 2], [1, 0], [-1, 1]]
chain, word = [A1, A2], "LL"

formulas = xq.rank_formulas(word)
rounded = xq.gurv(chain, word, over="float64")
print(formulas)
print("\nby formula:   ", formulas.evaluate(chain))
print("exact factors:", xq.gurv(chain, word).dims)
print("float64:      ", rounded.dims)

print("\nWhat float64 kept, beside the norm of each matrix:")
for decision in rounded.decisions:
    if decision.rank:
        print(f"  {decision.label}: rank {decision.rank}, down to {decision.smallest_kept:.0e}")
weakest, ghost = (decision.smallest_kept for decision in rounded.decisions[:2])
print(f"Rounding errors of 1e-16, divided by {weakest:.0e}, are enough to explain {ghost:.0e}.")

report = xq.verify.gurv(chain, word, rounded.Q, rounded.T)
print("\nChecks that fail:", [name for name, check in report.checks.items() if not check.ok])
print(xq.compare(xq.gurv, chain, word, over=["float64", "mp:30"]))

print("\nWith a tolerance between the two:", xq.gurv(chain, word, over="float64", tol=1e-8).dims)
