"""The estimation schemes, one a file. A scheme sees the model only as a function f(θ, noise).

Notation shared by the docstrings:

    θ       a parameter vector, whose entries are independent unless `joint_draws` joins them
    Q(θ)    a moment of the output over the noise, such as its mean or its variance
    V       the variance of Q over the parameters
    z       a parameter, less its exact mean, over its exact standard deviation
    u, v    two unbiased estimates of Q(θ), from replicates of the noise that do not overlap

Axes of the arrays:

    output     one number that a simulation gives
    label      an output or, after all of those, a weighted set of outputs
    step       one independent draw of a scheme's whole design
    replicate  one draw of the noise, shared by all the parameter vectors of a step
    subset     some of a step's replicates, enough to estimate the moment
    side       one of the independent parameter vectors that a step draws
    factor     a parameter, or a group of them that is exchanged as one
    row        the two sides as drawn (row 0), or with one factor exchanged between them
    term       an orthonormal polynomial of the parameters

"The thesis" is Badowski (2013), which the README cites in full.
"""
