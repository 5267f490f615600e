"""An SBML model as written, in plain Python objects. Its formulas hold the model's own ids."""

from dataclasses import dataclass, field

from crnsa.formulas.expression import Expr

AVOGADRO = 6.02214179e23  # the value that SBML Level 3 fixes
RATE_OF = "rateOf "  # prefix of the symbol for rateOf(id); no id holds a space


@dataclass(frozen=True)
class Species:
    compartment: str
    amount: float | None
    concentration: float | None
    is_amount: bool  # whether its id means an amount in formulas, and not a concentration
    is_fixed: bool  # boundary or constant: reactions neither need nor change it
    conversion_factor: Expr


@dataclass(frozen=True)
class WrittenReaction:
    reactants: list[tuple[str, Expr]]  # with their stoichiometry
    products: list[tuple[str, Expr]]
    law: Expr
    reversible: bool


@dataclass(frozen=True)
class WrittenEvent:
    id: str
    trigger: Expr
    delay: Expr
    priority: Expr | None
    assignments: dict[str, Expr]
    initially_true: bool
    persistent: bool
    uses_trigger_values: bool


@dataclass(frozen=True)
class Function:
    variables: list[str]
    body: Expr


@dataclass
class Model:
    name: str
    sha256: str
    notices: list[str]
    # Parameters (a local one as `reaction.id`), compartments and named stoichiometries.
    values: dict[str, float | None] = field(default_factory=dict)
    compartments: set[str] = field(default_factory=set)
    species: dict[str, Species] = field(default_factory=dict)
    initial_assignments: dict[str, Expr] = field(default_factory=dict)
    rules: dict[str, Expr] = field(default_factory=dict)
    rate_rules: dict[str, Expr] = field(default_factory=dict)  # id → its derivative in time
    reactions: dict[str, WrittenReaction] = field(default_factory=dict)
    events: list[WrittenEvent] = field(default_factory=list)
    # For the config's formulas; the model's own have them written out. None cannot be simulated.
    functions: dict[str, Function | None] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)  # id → name, where it has one
    substance_unit: float | None = None  # molecules in the declared unit, if one is declared

    @property
    def ids(self) -> set[str]:
        return {*self.values, *self.species, *self.reactions}

    @property
    def reacting(self) -> set[str]:
        """The species that reactions change."""
        names = {s for r in self.reactions.values() for s, _ in r.reactants + r.products}
        return {name for name in names if not self.species[name].is_fixed}
