"""What a check of a proof's whole claim has found, and how a gap is put in words."""

import decimal
from dataclasses import dataclass

# The checks allow for rounding generously, which leaves a gap of up to this share at the optimum.
ROUNDING_GAP = 1e-7


def gap_between(bound: float, objective: float) -> float:
    return max(1 - bound / objective, 0.0) if objective else 0.0


def in_words(bound: float, objective: float) -> str:
    """Complete the sentence "The clustering is ...", for a gap below 1."""
    if gap_between(bound, objective) <= ROUNDING_GAP:
        return "optimal" + ", up to rounding" * (objective > 0)
    upward = decimal.Context(prec=2, rounding=decimal.ROUND_CEILING)  # so that it stays true
    excess = upward.create_decimal(100 * (objective / bound - 1))
    return f"at most {excess.normalize():f}% above the optimum"


@dataclass(frozen=True, kw_only=True)
class Verification:
    """What `Proof.check` has found. It is true if the claim holds, and prints as a sentence.

    Attributes:
        holds: Whether the clustering has the claimed objective on this data, and the evidence gives
            the claimed bound.
        objective: The objective, recomputed from the data, the centres and the labels.
        lower_bound: The bound, recomputed from the data and the evidence. It is valid even if the
            claim does not hold.
        gap: 1 - lower_bound / objective.
        claimed_objective: The objective that the proof states.
        claimed_bound: The bound that it states.

    Example:
        >>> print(mssc.certify([0, 1, 10, 11], [0.5, 10.5]).check([0, 1, 10, 11]))
        The proof holds: the clustering is optimal, up to rounding (objective 1, lower bound ...).
    """

    holds: bool
    objective: float
    lower_bound: float
    gap: float
    claimed_objective: float
    claimed_bound: float

    def __bool__(self) -> bool:
        return self.holds

    def __str__(self) -> str:
        found = f"objective {self.objective:.9g}, lower bound {self.lower_bound:.9g}"
        if not self.holds:
            return (
                f"The proof does not hold for this data. It claims the objective"
                f" {self.claimed_objective:.9g} and the lower bound {self.claimed_bound:.9g}, but"
                f" the data gives: {found}."
            )
        if self.gap == 1:
            return f"The proof holds, but its bound proves nothing ({found})."
        verdict = in_words(self.lower_bound, self.objective)
        return f"The proof holds: the clustering is {verdict} ({found})."
