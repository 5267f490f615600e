"""The rules of thumb by which `init` guesses a scale, the parameters and the outputs."""
