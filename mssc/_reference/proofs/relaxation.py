"""The entrywise half of the search for a semidefinite bound. Nothing here needs to be trusted.

One matrix, `split`, holds two things. Its positive entries are the relaxed clustering, in which
rows i and j of one cluster of mass W have √(w_i w_j) / W. Its negative entries are the multipliers
that keep the others at zero. `gains` holds what each entry earns, less what the cuts charge for it.
"""

import numpy as np

from ..._types import Floats, Labels, Runtime

# A step goes this many times as far as the plain method's, which saves about a third of the steps.
STRETCH = 1.6


def admm_update(
    split: Floats,
    spectral: Floats,
    gains: Floats,
    target: Floats,
    roots: Floats,
    cluster_masses: Floats,
    runtime: Runtime,
) -> None:
    """Move `split` toward the spectral half's matrix, and write that half's next `target`.

    A row's positive entries, each times the other row's root of weight, must add up to its own
    root. The spectral half alone would move a light cluster's multipliers far too slowly for that.
    So each row takes a Newton step here, damped by its mass in the known clustering.
    """
    r = roots.tolist()
    sums, masses = [0.0] * len(r), [0.0] * len(r)
    for i, (olds, news) in enumerate(zip(split.tolist(), spectral.tolist(), strict=True)):
        runtime.checkpoint()
        for j, (old, new) in enumerate(zip(olds, news, strict=True)):
            split[i, j] = value = STRETCH * new + min(old, (1.0 - STRETCH) * old)
            if value > 0.0:
                sums[j] += r[i] * value
                masses[j] += r[i] * r[i]
    # Both rows of an entry move it, so each goes half of the way.
    steps = (roots - sums) / (2 * np.maximum(masses, cluster_masses))
    for i in range(len(r)):
        split[i] += steps[i] * roots + r[i] * steps
        target[i] = np.abs(split[i]) + gains[i]


def enforce_cuts(
    split: Floats,
    gains: Floats,
    target: Floats,
    inverse_roots: Floats,
    cuts: Labels,
    multipliers: Floats,
    runtime: Runtime,
) -> None:
    """Change each cut's multiplier in turn, as far as meets the cut (Hildreth's method)."""
    r = inverse_roots.tolist()
    for c, (i, j, h) in enumerate(cuts.tolist()):
        runtime.checkpoint()
        # An entry off the diagonal stands for two, each with half of the coefficient.
        entries = [(i, i, -r[i] * r[i], 1.0), (i, j, r[i] * r[j], 0.5)]
        if h >= 0:
            entries += [(i, h, r[i] * r[h], 0.5), (j, h, -r[j] * r[h], 0.5)]
        excess = norm = 0.0
        for a, b, coefficient, share in entries:
            excess += coefficient * max(float(split[a, b]), 0.0)
            norm += coefficient * coefficient * share
        change = max(excess / norm, -float(multipliers[c]))
        multipliers[c] += change
        for a, b, coefficient, share in entries:
            split[a, b] = split[b, a] = split[a, b] - change * (coefficient * share)
            gains[a, b] = gains[b, a] = gains[a, b] - change * (coefficient * share)
            target[a, b] = target[b, a] = abs(split[a, b]) + gains[a, b]


def violated_cuts(together: Floats, least: float, runtime: Runtime) -> tuple[Labels, Floats]:
    """Return for each i and j the cut that is most violated, if by over `least` of entry i, i.

    `together` is the relaxed clustering without the roots of the weights.
    """
    rows, cuts, excesses = together.tolist(), [], []
    for i, row in enumerate(rows):
        runtime.checkpoint()
        partners = [j for j, x in enumerate(row) if j != i and x > least * row[i]]
        for j in partners:
            most, third = 0.0, -1
            if 2 * row[j] > row[i]:  # which holds for j or for h in any violated cut
                for h in partners:
                    if h != j and row[h] - rows[j][h] > most:
                        most, third = row[h] - rows[j][h], h
            if (excess := row[j] - row[i] + most) > least * row[i]:
                cuts.append((i, j, third) if third < 0 else (i, min(j, third), max(j, third)))
                excesses.append(excess)
    return np.array(cuts, dtype=np.intp).reshape(-1, 3), np.array(excesses)
