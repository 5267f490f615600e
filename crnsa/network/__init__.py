"""SBML → Network: species, reactions, events and expression trees. libsbml lives only here."""
