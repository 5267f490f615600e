"""Refuse what a config's simulator cannot give, and call an approximation one."""

from collections.abc import Iterator

from crnsa.config.reading.source import Location
from crnsa.config.schema import Config
from crnsa.errors import SettingError, listing
from crnsa.network.network import DEFAULT_TOLERANCE
from crnsa.noise import OutputForm
from crnsa.schemes.sampling.replicates import KNOWN_MOMENTS
from crnsa.schemes.statistics.relative_noise import VARIANCE_POWERS


def check_simulator(config: Config) -> None:
    asked: list[tuple[str, Location]] = [("channels", ("channels",))] if config.channels else []
    for i, output in enumerate(config.output):
        if output.histogram:
            asked.append(("histogram", ("output", i, "histogram")))
        if output.statistic:
            asked.append((output.statistic, ("output", i, "statistic")))
    for feature, place in asked:
        if feature in config.simulator_kind.refusals:
            raise SettingError(config.simulator_kind.refusals[feature], *place)
    if not config.simulator_kind.gives_samples:
        _check_moments(config)


def _check_moments(config: Config) -> None:
    known = KNOWN_MOMENTS[config.model_gives]
    approximated = config.approximation if isinstance(config.approximation, dict) else {}
    for key, moments in (("moments", config.moments or ()), ("approximation", approximated)):
        for moment in (moment for moment in moments if moment not in known):
            able = "lna or rtc" if moment in KNOWN_MOMENTS[OutputForm.MOMENTS] else "rtc"
            way_out = f"`simulator: {able}`"
            if moment in VARIANCE_POWERS:
                way_out = "`simulator: lna`, or rtc with `scheme: polynomial`"
            raise SettingError(
                f"simulator {config.simulator} cannot give the moment {moment}, only "
                f"{listing(known)}.",
                key,
                remedy=f"Use {way_out}.",
            )


def with_simulator_defaults(config: Config, is_smooth: bool) -> Config:
    """An exact simulator has a tolerance only where something `is_smooth` in time."""
    is_exact = config.simulator_kind.is_exact
    tolerance = None if is_exact and not is_smooth else config.tolerance or DEFAULT_TOLERANCE
    audit = True if config.audit is None and not is_exact else config.audit
    return config.model_copy(update={"tolerance": tolerance, "audit": audit})


def simulator_notices(config: Config, is_smooth: bool) -> Iterator[str]:
    kind = config.simulator_kind
    if is_smooth:
        yield (
            "Rate rules, and whatever varies smoothly with time, are integrated between "
            f"reactions to a `tolerance` of {config.tolerance or DEFAULT_TOLERANCE:g}."
        )
    if kind.is_exact:
        keys = ("audit",) if is_smooth else ("tolerance", "audit")
        if unused := [f"`{key}`" for key in keys if getattr(config, key)]:
            yield f"Simulator {kind.name} is exact, so a run does not use {listing(unused, 'or')}."
        return
    yield f"Simulator {kind.name} is an approximation: {kind.explanation}"
    if unused := [f"`{key}`" for key in kind.unused_keys if getattr(config, key)]:
        yield f"Simulator {kind.name} does not use {listing(unused, 'or')}, except in its audit."
