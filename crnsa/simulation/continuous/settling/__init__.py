"""Go on until the rate equations are at rest, or say why they never will be."""
