"""The random inputs of some steps. They follow from (seed, purpose, step number) alone."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from crnsa.noise import Array, Keys, draw, uniform
from crnsa.schemes.question import Question
from crnsa.schemes.sampling import joint_draws


class Draws:
    """The parameters, noise keys and folds of some steps. Each purpose gets unrelated ones."""

    def __init__(
        self, question: Question, seed: int, purpose: str, steps: range | NDArray[np.int64]
    ) -> None:
        digest = hashlib.sha256(f"{purpose} {seed}".encode()).digest()
        run_key = np.array([int.from_bytes(digest[:8])], np.uint64)
        if isinstance(steps, range):
            steps = np.arange(steps.start, steps.stop, steps.step)
        self._seed, self._purpose, self._steps = seed, purpose, steps
        step_keys = draw(run_key, steps)
        streams = draw(step_keys, np.arange(3)[:, None])
        self._parameter_keys, self._noise_keys, self._fold_keys = streams
        self.question = question

    def in_groups(self, size: int) -> tuple["Draws", NDArray[np.int64], NDArray[np.int64]]:
        """Every `size` consecutive steps form a group, whose draws are those of one step under
        another purpose. Returns the draws of the groups that these steps are in; then each step's
        group among those, and which member of it the step is."""
        numbers, group = np.unique(self._steps // size, return_inverse=True)
        draws = Draws(self.question, self._seed, f"{self._purpose} in groups", numbers)
        return draws, group, self._steps % size

    def uniforms(self, sides: int) -> Array:
        """The independent numbers that parameters are made from. Shape: (parameter, side, step)."""
        draw_numbers = np.arange(len(self.question.parameters) * sides).reshape(-1, sides, 1)
        return uniform(draw(self._parameter_keys, draw_numbers))

    def parameters(self, sides: int) -> Array:
        """Vectors that are independent of each other, with shape (parameter, side, step)."""
        marginals = list(self.question.parameters.values())
        return joint_draws.draw_vectors(marginals, self.question.joints, self.uniforms(sides))

    def turns(self, count: int) -> joint_draws.Turns:
        """The numbers from 1 to `count` in a random order. Shape: (count, step)."""
        lots = draw(self._fold_keys, np.arange(count)[:, None])
        return 1 + np.argsort(lots, axis=0, kind="stable")

    def noise(self, replicates: int) -> Keys:
        """Independent noise keys, with shape (replicate, step)."""
        return draw(self._noise_keys, np.arange(replicates)[:, None])

    def folds(self, count: int) -> NDArray[np.int64]:
        """Deal the steps at random into `count` folds."""
        return np.asarray(self._fold_keys % np.uint64(count), np.int64)
