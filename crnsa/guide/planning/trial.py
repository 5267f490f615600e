"""What trying one output under one simulator showed."""

from dataclasses import dataclass

from crnsa.guide.planning.candidates import Candidate
from crnsa.guide.planning.draft import Draft

AFFORDABLE_SECONDS = 135  # of CPU, for a whole run


@dataclass(frozen=True)
class Trial:
    draft: Draft
    candidate: Candidate
    simulator: str
    scheme: str = "polynomial"
    steps: float = 0  # that the precision should take
    seconds_a_step: float = 0
    seconds_before: float = 0  # of the pilot and the audit
    events: float = 0  # of one exact simulation
    audit_agrees: bool | None = None  # None if there was no audit, or it could not tell
    flaw: str = ""  # a warning that the run would end with
    refusal: str = ""  # why it cannot run at all
    fewest_steps: float = 0  # where `steps` is only what is usual, since nothing was run to tell

    @property
    def seconds(self) -> float:
        return self.seconds_before + self.steps * self.seconds_a_step

    @property
    def least_seconds(self) -> float:
        """Prices are cautious, and a fast processor takes about a third of them."""
        return (self.seconds_before + self.fewest_steps * self.seconds_a_step) / 3

    @property
    def is_sound(self) -> bool:
        return not (self.flaw or self.refusal)

    @property
    def serves(self) -> bool:
        return self.is_sound and self.seconds <= AFFORDABLE_SECONDS

    @property
    def is_unchecked(self) -> bool:
        return self.simulator == "lna" and self.audit_agrees is None
