# The studies of `make conclusions`. After a change, run `make true-shares NETWORKS=name`.
#
#   study            a config, without its model
#   antimony         the model; the study then has true shares, from its master equation
#   largest_counts   where the master equation is cut off
#   example, public  in the place of `antimony`: a config in configs/, or a published model
#   should_be_calm   the approximation holds, so a warning is a false alarm

shared:
  - &lna
    simulator: lna
    scheme: polynomial
    moments: [mean, variance]
    precision: {mean: 0.02, variance: 0.05}
  - &ode {simulator: ode, scheme: polynomial, moments: [mean], precision: 0.02}
  - &tenth {distribution: uniform, spread: 0.1}
  - &fifth {distribution: uniform, spread: 0.2}
  - &twofold {distribution: loguniform, fold: 2}

networks:
  # A gene that activates itself, started low. It escapes only in a corner of the ranges, and a
  # trajectory has 600,000 events.
  costly-corner-switch:
    antimony: |
      make: => X; a0 + a1 * X^4 / (K^4 + X^4)
      decay: X => ; d * X
      X = 100; a0 = 100; a1 = 1000; K = 440; d = 1
    largest_counts: {X: 1550}
    study:
      <<: *lna
      parameters: {a0: *tenth, K: *tenth, d: *tenth}
      output: {species: X, time: 3000}

  # The same with fewer molecules, so that exact simulation is cheap
  corner-switch:
    antimony: |
      make: => X; a0 + a1 * X^4 / (K^4 + X^4)
      decay: X => ; d * X
      X = 20; a0 = 20; a1 = 200; K = 104; d = 1
    largest_counts: {X: 400}
    study:
      <<: *lna
      parameters: {a0: *tenth, K: *tenth, d: *tenth}
      output: {species: X, time: 60}

  # Noise flips it all over the ranges
  plain-switch:
    antimony: |
      make: => X; a0 + a1 * X^4 / (K^4 + X^4)
      decay: X => ; d * X
      X = 5; a0 = 5; a1 = 40; K = 20; d = 1
    largest_counts: {X: 120}
    study:
      <<: *lna
      parameters: {a0: *tenth, K: *tenth, d: *tenth}
      output: {species: X, time: 60}

  # Two genes that repress each other, started with U on
  toggle:
    antimony: |
      make_U: => U; a / (1 + (V / K)^2)
      make_V: => V; b / (1 + (U / K)^2)
      decay_U: U => ; d * U
      decay_V: V => ; d * V
      U = 16; V = 1; a = 16; b = 12; K = 4; d = 1
    largest_counts: {U: 55, V: 45}
    study:
      <<: *lna
      parameters: {a: *tenth, b: *tenth, K: *tenth}
      output: {species: U, time: 20}

  # One promoter, which its product represses, and which switches far more slowly than that decays
  slow-promoter:
    antimony: |
      make: G => G + P; k * G
      decay: P => ; d * P
      bind: G + P => B; kon * G * P
      unbind: B => G + P; koff * B
      G = 1; B = 0; P = 0; k = 50; d = 1; kon = 0.004; koff = 0.05
    largest_counts: {P: 140}
    study:
      <<: *lna
      parameters: {k: *fifth, d: *fifth, kon: *fifth, koff: *fifth}
      output: {species: P, time: 60}

  # The same, switching about as fast as the product decays
  brisk-promoter:
    antimony: |
      make: G => G + P; k * G
      decay: P => ; d * P
      bind: G + P => B; kon * G * P
      unbind: B => G + P; koff * B
      G = 1; B = 0; P = 0; k = 50; d = 1; kon = 0.1; koff = 1
    largest_counts: {P: 130}
    study:
      <<: *lna
      parameters: {k: *fifth, kon: *fifth, koff: *fifth}
      output: {species: P, time: 15}

  mild-repression:
    antimony: |
      make: => X; k / (1 + (X / K)^2)
      decay: X => ; d * X
      X = 0; k = 100; K = 50; d = 1
    largest_counts: {X: 160}
    study:
      <<: *lna
      parameters: {k: *fifth, K: *fifth, d: *fifth}
      output: {species: X, time: 10}

  # Bursts of three molecules, which shut off their own source
  steep-repression:
    antimony: |
      burst: => 3 X; k / (1 + (X / K)^4)
      decay: X => ; d * X
      X = 0; k = 10; K = 4; d = 1
    largest_counts: {X: 60}
    study:
      <<: *lna
      parameters: {k: *twofold, K: *fifth, d: *twofold}
      output: {species: X, time: 15}

  # Logistic growth from a few founders, whose line may die out
  founders:
    antimony: |
      birth: X => 2 X; b * X
      death: X => ; d * X
      crowding: X => ; c * X * (X - 1)
      X = 6; b = 2; d = 1; c = 0.02
    largest_counts: {X: 190}
    study:
      <<: *lna
      parameters: {b: *fifth, d: *fifth, c: *fifth}
      output: {species: X, time: 15}

  # An endemic infection in a small group, which may fade out
  fade-out:
    antimony: |
      infect: S + I => 2 I; b * S * I
      recover: I => S; g * I
      S = 15; I = 25; b = 0.065; g = 1
    study:
      <<: *lna
      parameters: {b: *fifth, g: *tenth}
      output: {species: I, time: 40}

  # A protease that is saturated by one molecule
  saturated-decay:
    antimony: |
      make: => X; k
      protease: X => ; vmax * X / (K + X)
      dilution: X => ; d * X
      X = 0; k = 10; vmax = 5; K = 0.3; d = 1
    largest_counts: {X: 50}
    study:
      <<: *lna
      parameters: {k: *fifth, vmax: *fifth, K: *fifth, d: *fifth}
      output: {species: X, time: 50}
      moments: [mean, variance, fano]
      precision: {mean: 0.02, variance: 0.05, fano: 0.05}

  # An enzyme that works near its capacity, so that its substrate queues
  queue:
    antimony: |
      make: => X; k
      enzyme: X => ; vmax * X / (K + X)
      X = 0; k = 7; vmax = 10; K = 2
    largest_counts: {X: 200}
    study:
      <<: *lna
      parameters: {k: *tenth, vmax: *tenth, K: *twofold}
      output: {species: X, time: 40}

  dimerisation:
    antimony: |
      bind: 2 M => D; kon * M * (M - 1) / 2
      unbind: D => 2 M; koff * D
      M = 100; D = 0; kon = 0.02; koff = 1
    study:
      <<: *lna
      parameters: {kon: *twofold, koff: *fifth}
      output: {species: D, time: 5}
      moments: [mean, variance, cv]
      precision: {mean: 0.02, variance: 0.05, cv: 0.05}

  # One or two molecules, which leave in pairs
  scarce-pairs:
    antimony: |
      make: => X; k
      pair: 2 X => ; c * X * (X - 1) / 2
      decay: X => ; d * X
      X = 0; k = 1; c = 2; d = 0.5
    largest_counts: {X: 20}
    study:
      <<: *lna
      parameters: {k: *twofold, c: *twofold, d: *twofold}
      output: {species: X, time: 20}

  # The rate equations know nothing of the founders' luck
  founders-ode:
    antimony: |
      birth: X => 2 X; b * X
      death: X => ; d * X
      crowding: X => ; c * X * (X - 1)
      X = 1; b = 3; d = 1; c = 0.05
    largest_counts: {X: 140}
    study:
      <<: *ode
      parameters: {b: *tenth, d: *fifth, c: *fifth}
      output: {species: X, time: 10}

  switch-ode:
    antimony: |
      make: => X; a0 + a1 * X^4 / (K^4 + X^4)
      decay: X => ; d * X
      X = 10; a0 = 10; a1 = 100; K = 50; d = 1
    largest_counts: {X: 230}
    study:
      <<: *ode
      parameters: {a0: *tenth, K: *tenth, d: *tenth}
      output: {species: X, time: 100}

  # Linear networks, whose mean and variance `lna` gives exactly

  birth-death:
    should_be_calm: true
    antimony: |
      make: => X; k
      decay: X => ; d * X
      X = 30; k = 10; d = 1
    largest_counts: {X: 100}
    study:
      <<: *lna
      parameters: {k: *twofold, d: *twofold}
      output: {species: X, time: [0.3, 1, 3, 10]}

  two-stage-gene:
    should_be_calm: true
    antimony: |
      transcribe: => M; k
      translate: M => M + P; b * M
      decay_M: M => ; m * M
      decay_P: P => ; d * P
      M = 0; P = 0; k = 2; b = 5; m = 2; d = 0.5
    largest_counts: {M: 14, P: 110}
    study:
      <<: *lna
      parameters: {k: *fifth, b: *fifth, d: *fifth}
      output: {species: P, time: 15}
      moments: [mean, variance, fano]
      precision: {mean: 0.02, variance: 0.05, fano: 0.05}

  telegraph-gene:
    should_be_calm: true
    antimony: |
      activate: Off => On; kon * Off
      deactivate: On => Off; koff * On
      transcribe: On => On + M; k * On
      decay: M => ; d * M
      Off = 1; On = 0; M = 0; kon = 0.1; koff = 0.3; k = 30; d = 1
    largest_counts: {M: 100}
    study:
      <<: *lna
      parameters: {kon: *fifth, koff: *fifth, k: *fifth, d: *fifth}
      output: {species: M, time: 30}

  conversion-chain:
    should_be_calm: true
    antimony: |
      first: A => B; k1 * A
      second: B => C; k2 * B
      third: C => ; k3 * C
      A = 5; B = 0; C = 0; k1 = 1; k2 = 0.7; k3 = 0.4
    study:
      <<: *lna
      parameters: {k1: *twofold, k2: *twofold, k3: *twofold}
      output: {species: C, time: 4}

  # These have no true shares here, and only their warnings count. The three examples are linear,
  # and the two published networks have thousands of molecules.

  sb: {should_be_calm: true, example: sb, study: *lna}
  mbmd: {should_be_calm: true, example: mbmd, study: *lna}
  gene: {should_be_calm: true, example: gene, study: {<<: *lna, channels: false}}

  multistate:
    should_be_calm: true
    public: bng_multistate.xml
    study:
      <<: *lna
      parameters: {kon: *fifth, koff: *fifth, kAon: *fifth, kAoff: *fifth, kAp: *fifth, kAdp: *fifth}
      output: {species: S5, time: 100}

  multisite:
    should_be_calm: true
    public: bng_multisite2.xml
    study:
      <<: *lna
      parameters:
        {kOnR: *fifth, kOffR: *fifth, kCatR: *fifth, kOnL: *fifth, kOffL: *fifth, kCatL: *fifth}
      output: {formula: A1P, time: 10}
