"""Network → a compiled f(parameters, noise). llvmlite lives only here."""
