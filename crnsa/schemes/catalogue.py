"""Every scheme by name, and what each can give."""

from dataclasses import dataclass

from crnsa.schemes.approximation_error import SErr
from crnsa.schemes.polynomial.polynomial_scheme import Polynomial
from crnsa.schemes.projection import C1, C2, P1
from crnsa.schemes.scheme import Scheme
from crnsa.schemes.sobol_indices.one_index import EM, ET
from crnsa.schemes.sobol_indices.shapley import Shapley
from crnsa.schemes.sobol_indices.sobol import SQ


@dataclass(frozen=True)
class SchemeEntry:
    scheme: type[Scheme]
    moments: tuple[str, ...]  # those that it gives unless the config names some
    takes_any_moment: bool
    features: frozenset[str]  # the config keys and options that it serves


def _family(scheme: type[Scheme], prefix: str, *features: str) -> dict[str, SchemeEntry]:
    """A scheme's three names: for the mean, for the mean and the variance, and for any moments."""
    served = frozenset(features)
    return {
        f"{prefix}E": SchemeEntry(scheme, ("mean",), False, served),
        f"{prefix}Var": SchemeEntry(scheme, ("mean", "variance"), False, served),
        f"{prefix}Q": SchemeEntry(scheme, (), True, served),
    }


_INDEX_FEATURES = ("groups", "pairs", "weight")

SCHEMES = {
    **_family(SQ, "S", *_INDEX_FEATURES, "precision", "interventions", "dependence"),
    "EM": SchemeEntry(EM, ("mean",), False, frozenset({*_INDEX_FEATURES, "dependence"})),
    "ET": SchemeEntry(ET, ("mean",), False, frozenset({*_INDEX_FEATURES, "dependence"})),
    **_family(P1, "P1", "degree"),
    **_family(C1, "C1", "degree"),
    **_family(C2, "C2", "degree"),
    **_family(SErr, "SErr", "approximation", "weight", "dependence"),
    "polynomial": SchemeEntry(
        Polynomial, ("mean", "variance"), True, frozenset({*_INDEX_FEATURES, "precision", "degree"})
    ),
    "Shapley": SchemeEntry(
        Shapley,
        ("mean", "variance"),
        True,
        frozenset({"groups", "weight", "precision", "dependence"}),
    ),
}
