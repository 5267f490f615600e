"""Say why a run waits: soon after it begins to, now and then, and when it goes on."""

from crnsa.errors import log

# The cluster is looked at this often. Waits are counted in these ticks and not read from a clock,
# so that a client that was itself suspended does not blame the cluster when it wakes.
TICK_SECONDS = 1.0

_REPEAT_SECONDS = 300


class Waiting:
    def __init__(self, quiet_seconds: float) -> None:
        """A wait that is shorter than `quiet_seconds` is not worth a notice."""
        self._quiet_seconds = quiet_seconds
        self.seconds = 0.0
        self._said: str | None = None
        self._said_at = 0.0

    def tick(self, reason: str) -> None:
        self.seconds += TICK_SECONDS
        if self.seconds < self._quiet_seconds:
            return
        if reason != self._said:
            log.warning(reason)
        elif self.seconds >= self._said_at + _REPEAT_SECONDS:
            log.warning(f"{reason} It has been {self.seconds / 60:.0f} minutes.")
        else:
            return
        self._said, self._said_at = reason, self.seconds

    def end(self) -> None:
        if self._said:
            log.info("The run goes on.")
        self.seconds, self._said = 0.0, None
