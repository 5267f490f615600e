"""A guess, from the network alone, at what happens most often. A poor one costs only time."""

from collections import defaultdict
from dataclasses import dataclass

from crnsa.formulas.expression import ZERO
from crnsa.network.network import Network


@dataclass(frozen=True)
class Activity:
    """How often each reaction fires, and each species changes, in no particular unit."""

    of_reaction: list[float]
    of_species: dict[str, float]

    @classmethod
    def guess(cls, network: Network) -> "Activity":
        """Every generation of reactions is taken to fire equally often. The many late ones of a
        generated network, which join its rarest complexes, then count for little."""
        of_reaction = [0.0] * len(network.reactions)
        of_species = {variable.name: 0.0 for variable in network.variables}
        for generation in _generations(network):
            for reaction in generation:
                of_reaction[reaction] = 1 / len(generation)
                for name in network.reactions[reaction].changes:
                    of_species[name] += of_reaction[reaction]
        return cls(of_reaction, of_species)


def _generations(network: Network) -> list[list[int]]:
    """The reactions that can fire at the start, then those that their products allow, and so on.
    Last come any that only an event can set off."""
    present = {variable.name for variable in network.variables if variable.initial is not ZERO}
    lacking = [reaction.reactants.keys() - present for reaction in network.reactions]
    waiting_for = defaultdict(list)
    for reaction, names in enumerate(lacking):
        for name in names:
            waiting_for[name].append(reaction)
    generations = [[reaction for reaction, names in enumerate(lacking) if not names]]
    while generations[-1]:
        allowed = []
        for name in (name for j in generations[-1] for name in network.reactions[j].changes):
            for reaction in waiting_for.pop(name, ()):
                lacking[reaction].remove(name)
                if not lacking[reaction]:
                    allowed.append(reaction)
        generations.append(allowed)
    return [*generations, [reaction for reaction, names in enumerate(lacking) if names]]
