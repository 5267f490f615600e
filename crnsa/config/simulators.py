"""What each simulator can give. The rest is refused by name, and an approximation is called one."""

from collections.abc import Iterator

from crnsa.config.schema import Config
from crnsa.config.sections.output_statistics import UNDER_LNA
from crnsa.errors import SettingError, listing
from crnsa.network.network import DEFAULT_TOLERANCE
from crnsa.noise import Gives
from crnsa.schemes.sampling.replicates import KNOWN_MOMENTS
from crnsa.schemes.statistics.relative_noise import VARIANCE_POWERS

_WHAT_IT_IS = {
    "lna": "Simulator lna is an approximation: normal noise around the rate equations' solution.",
    "ode": "Simulator ode is an approximation: it solves the rate equations, which have no noise. "
    "So there are indices of the mean only.",
}
_ONLY_FOR_EXACT = {
    "lna": ("round_initial_counts", "reaction_order"),
    "ode": ("round_initial_counts", "reaction_order", "split"),
}


def check_simulator(config: Config) -> None:
    name, gives = config.simulator, config.model_gives
    if config.channels and name == "gd":
        raise SettingError(
            "`channels` needs `simulator: rtc`, which gives each reaction its own noise. Under gd "
            "all reactions draw on one sequence, so no part of it belongs to one of them.",
            "channels",
        )
    if gives is Gives.SAMPLES:
        return
    if config.channels and gives is Gives.MEAN:
        message = "simulator ode has no noise to share among the reactions. Use lna or rtc."
        raise SettingError(message, "channels")
    approximated = config.approximation if isinstance(config.approximation, dict) else {}
    for key, moments in (("moments", config.moments or ()), ("approximation", approximated)):
        for moment in moments:
            if moment not in KNOWN_MOMENTS[gives]:
                able = "lna or rtc" if moment in KNOWN_MOMENTS[Gives.MOMENTS] else "rtc"
                way_out = f"`simulator: {able}`"
                if moment in VARIANCE_POWERS:
                    way_out = "`simulator: lna`, or rtc with `scheme: polynomial`"
                raise SettingError(
                    f"simulator {name} cannot give the moment {moment}, only "
                    f"{listing(KNOWN_MOMENTS[gives])}. Use {way_out}.",
                    key,
                )
    for i, output in enumerate(config.output):
        if output.histogram and gives is Gives.MOMENTS:
            raise SettingError(
                "simulator lna gives a mean and a variance, and so no `histogram`. Use rtc.",
                *("output", i, "histogram"),
            )
        if output.statistic not in (None, *UNDER_LNA) and gives is Gives.MOMENTS:
            raise SettingError(
                f"simulator lna does not define the variance of `{output.statistic}`, only of "
                f"{listing(UNDER_LNA)}. Use rtc, or ode for the mean.",
                *("output", i, "statistic"),
            )


def with_solver_defaults(config: Config, is_smooth: bool) -> Config:
    """An exact simulator has a tolerance only where something `is_smooth` in time."""
    if config.model_gives is Gives.SAMPLES:
        tolerance = (config.tolerance or DEFAULT_TOLERANCE) if is_smooth else None
        return config.model_copy(update={"tolerance": tolerance})
    audit = True if config.audit is None else config.audit
    return config.model_copy(
        update={"tolerance": config.tolerance or DEFAULT_TOLERANCE, "audit": audit}
    )


def simulator_notices(config: Config, is_smooth: bool) -> Iterator[str]:
    name = config.simulator
    if config.model_gives is Gives.SAMPLES:
        if is_smooth:
            yield (
                "Rate rules, and whatever varies smoothly with time, are integrated between "
                f"reactions to a `tolerance` of {config.tolerance or DEFAULT_TOLERANCE:g}."
            )
        keys = ("audit",) if is_smooth else ("tolerance", "audit")
        if unused := [f"`{key}`" for key in keys if getattr(config, key)]:
            yield f"Simulator {name} is exact, so a run does not use {listing(unused, 'or')}."
        return
    yield _WHAT_IT_IS[name]
    if unused := [f"`{key}`" for key in _ONLY_FOR_EXACT[name] if getattr(config, key)]:
        yield f"Simulator {name} does not use {listing(unused, 'or')}, except in its audit."
