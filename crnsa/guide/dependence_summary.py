"""`crnsa check`: which parameters depend on each other, and how strongly."""

import itertools
from collections.abc import Iterator, Mapping

from crnsa.report.document import Block, Heading, Paragraph, Table
from crnsa.schemes.question import Question
from crnsa.schemes.sampling.fitted_copula import fit_copula
from crnsa.schemes.sampling.joint_draws import Copula

_MOST_PAIRS = 20


def dependence_blocks(question: Question, shown: Mapping[str, str]) -> Iterator[Block]:
    pairs = sorted(_correlations(question, shown), key=lambda pair: -abs(pair[1]))
    if not pairs:
        return
    yield Heading("Dependence")
    rows = [[names, f"{rho:.3f}"] for names, rho in pairs[:_MOST_PAIRS]]
    yield Table(["Parameters", "Correlation of normal scores"], rows)
    if len(pairs) > _MOST_PAIRS:
        yield Paragraph(f"Shown are the {_MOST_PAIRS} strongest of {len(pairs):,} pairs.")


def _correlations(question: Question, shown: Mapping[str, str]) -> Iterator[tuple[str, float]]:
    names = [shown.get(id, id) for id in question.names]
    for joint in question.joints:
        copula = joint if isinstance(joint, Copula) else fit_copula(joint, ())
        for (i, first), (j, second) in itertools.combinations(enumerate(joint.members), 2):
            if rho := float(copula.correlation[i, j]):
                yield f"{names[first]} and {names[second]}", rho
