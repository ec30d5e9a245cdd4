"""Optima that owe nothing to mssc."""

from fractions import Fraction


def exact_optimum(X, weights, k):
    """Try every partition, in rational arithmetic."""
    rows = [[Fraction(x) for x in row] for row, w in zip(X.tolist(), weights, strict=True) if w]
    masses = [Fraction(w) for w in weights.tolist() if w]
    sums, size = [(0, [0] * X.shape[1])], 2 ** len(rows)
    for row, w in zip(rows, masses, strict=True):
        sums += [(m + w, [s + w * x for s, x in zip(total, row, strict=True)]) for m, total in sums]
    kept = [sum(s * s for s in total) / m if m else 0 for m, total in sums]
    best = kept
    for _ in range(k - 1):
        best = [max(kept[p] + best[u ^ p] for p in range(u + 1) if p & u == p) for u in range(size)]
    return sum(w * x * x for row, w in zip(rows, masses, strict=True) for x in row) - best[-1]
