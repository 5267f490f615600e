"""Code for long lists of formulas, and for sparse linear systems."""
