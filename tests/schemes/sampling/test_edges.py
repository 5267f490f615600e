import numpy as np
import pytest

from crnsa.distributions import Uniform
from crnsa.schemes.question import Question
from crnsa.schemes.sampling.edges import at_ends, corner_sides, edge_sides
from crnsa.schemes.sampling.joint_draws import Rows


def question(count, **keys):
    return Question({f"p{i}": Uniform(i, i + 1) for i in range(count)}, [("y", None)], **keys)


def test_few_parameters_get_every_corner():
    asked = question(3)
    corners = at_ends(asked, corner_sides(asked, 1, 8)).round(2)
    assert set(map(tuple, corners.T)) == {(a, b, c) for a in (0, 1) for b in (1, 2) for c in (2, 3)}


def test_many_parameters_get_a_seeded_sample_of_corners():
    sides = corner_sides(question(40), 1, 16)
    assert sides.shape == (40, 16)
    assert set(sides.flat) == {-1, 1}
    assert (sides == corner_sides(question(40), 1, 16)).all()
    assert (sides != corner_sides(question(40), 2, 16)).any()


def test_an_edge_leaves_the_other_parameters_at_their_medians():
    edges = at_ends(question(2), edge_sides(question(2)))
    assert edges == pytest.approx(np.array([[0, 0.5, 1, 0.5], [1.5, 1, 1.5, 2]]), abs=0.002)


def test_the_edges_of_a_table_are_its_own_rows():
    columns = [np.array([3.0, 1, 2]), np.array([5.0, 6, 4])]
    asked = question(2, joints=(Rows([0, 1], columns, np.full(3, 1 / 3)),))
    assert at_ends(asked, edge_sides(asked)).T.tolist() == [[1, 6], [2, 4], [3, 5], [1, 6]]
