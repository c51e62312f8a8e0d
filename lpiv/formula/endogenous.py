"""Warn when a treatment that needs an instrument also stands outside the brackets."""

import re

from lpiv.errors import warn
from lpiv.formula.terms import Term, term_name


def _reads(*terms: Term) -> set[tuple[str, int]]:
    """Return the series that enter some terms, each with its lag."""
    factors = (each for term in terms for each in term)
    return {(name, f.lag) for f in factors for name in f.source.reads or [f.source.key]}


def check_endogenous(treatments: list[Term], instruments: list[Term], controls: list[Term]) -> None:
    """Look for w:s, I(w**2) and the like beside [w ~ z]. They are as endogenous as w."""
    bare = [term for term in treatments if term in instruments]
    excluded = [term for term in instruments if term not in bare]
    for treatment in treatments:
        # In [w:s ~ z:s] the instrument vouches for s.
        endogenous = set() if treatment in bare else _reads(treatment) - _reads(*excluded)
        lags = {lag for _, lag in endogenous}  # which clears a wide set of lags at little cost
        suspects = (term for term in controls if len(term) > 1 or term[0].lag in lags)
        found = (term for term in (*bare, *suspects) if endogenous <= _reads(term))
        if endogenous and (term := next(found, None)):
            name, outside, given = term_name(treatment), term_name(term), term_name(excluded[0])
            needed = re.sub(
                rf"(?<![\w.]){re.escape(name)}(?![\w.])", given.replace("\\", r"\\"), outside
            )
            needed = "..." if needed == outside else needed
            warn(
                f"{outside} is made from {name}, so it is as endogenous as {name}, but outside the "
                "brackets it counts as exogenous and biases the estimates. Instrument it too, as "
                f"in [{name} + {outside} ~ {given} + {needed}]."
            )
            return
