"""The public `Study`, and the functions that make one or run one."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from crnsa.api.public_result import File, Floats, Result, one_or_more
from crnsa.config.function_study import function_study
from crnsa.config.reading.source import ConfigSource, read_source
from crnsa.config.study import NetworkStudy, ResolvedStudy
from crnsa.errors import InputError, log
from crnsa.network.names import explaining
from crnsa.report.findings.opening import steps_asked_for
from crnsa.runner import running
from crnsa.runner.comparison import comparing
from crnsa.runner.comparison.choices import comparable
from crnsa.runner.cost.forecast import Forecast
from crnsa.runner.cost.stopwatch import Stopwatch
from crnsa.runner.preparation import load_study, prepare
from crnsa.runner.run_options import Options

Config = File | Mapping[str, Any]
Progress = Callable[[int, int], None]


class Study:
    """A checked config, ready to run.

    `load` and `from_function` return one; do not construct it.

    Examples
    --------
    With the files that `crnsa example sb` writes:

    >>> import crnsa
    >>> crnsa.load("sb.yaml").notices
    []
    """

    def __init__(self, study: ResolvedStudy) -> None:
        self._study = study

    @property
    def notices(self) -> list[str]:
        """What was assumed in reading the model and the config.

        Returns
        -------
        list of str
            A sentence or two for each assumption.
        """
        return list(self._study.notices)

    def run(
        self,
        *,
        jobs: int | None = None,
        precision: float | None = None,
        save: File | None = None,
        shard: str | None = None,
        scheduler: str | None = None,
        time_limit: str | float | timedelta | None = None,
        progress: Progress | None = None,
    ) -> Result:
        """Run the analysis, as `crnsa run` does.

        Parameters
        ----------
        jobs : int, optional
            The number of threads. The default is one for each core that the process may use.
        precision : float, optional
            Stop once every Sobol index has a σ of at most this, or else at the config's `steps`.
        save : str or path, optional
            Keep the run in this file, or continue the run that it holds. Not for a function.
        shard : str, optional
            Run only one part of the steps, such as "2/8", for `merge` to join.
        scheduler : str, optional
            The address of a Dask cluster to run on.
        time_limit : str, float or timedelta, optional
            Stop after this long: text such as "10m", or a number of seconds.
        progress : callable, optional
            Called now and then as `progress(done, steps)`.

        Returns
        -------
        Result
            For one seed and number of steps, the same whatever the number of threads.

        Raises
        ------
        InputError
            If an argument does not suit the study, or `save` holds another study.
        RunError
            If a simulation fails.

        Examples
        --------
        With the files that `crnsa example sb` writes:

        >>> import crnsa
        >>> result = crnsa.load("sb.yaml", steps=200).run(jobs=1, time_limit="10m")
        >>> result.run["complete"]
        True
        """
        network = self._study if isinstance(self._study, NetworkStudy) else None
        if save is not None and not network:
            raise InputError("a function's run cannot be saved: a change to it would go unnoticed.")
        file = Path(save) if save else None
        options = Options(jobs, precision, file, shard, scheduler, time_limit)
        stopwatch = Stopwatch(progress or _unwatched)
        with explaining(self._study.names):
            data = running.run(self._study, options, stopwatch)
        if (needed := steps_asked_for(data)) and (pace := stopwatch.pace()):
            log.info(
                f"To settle the findings would take {Forecast(needed, pace)} at this run's pace, "
                f"for {needed.steps:,} steps."
            )
        return Result(replace(data, study=network))


def load(config: Config, **changes: Any) -> Study:
    """Read and check a config and its model.

    Parameters
    ----------
    config : str, path or mapping
        A YAML file, or the same keys in a dict, whose paths start from the current folder.
    **changes
        Keys that replace the config's, as in `steps=1000`.

    Returns
    -------
    Study
        Nothing has been simulated yet.

    Raises
    ------
    InputError
        If the config or the model cannot be used.

    Examples
    --------
    With the files that `crnsa example sb` writes:

    >>> import crnsa
    >>> study = crnsa.load("sb.yaml", scheme="SE", steps=200)
    >>> study.run().run["scheme"]
    'SE'
    """
    return Study(load_study(_source(config, changes)))


def from_function(
    function: Callable[[Floats, Floats], ArrayLike],
    parameters: Mapping[str, Any],
    *,
    noise: int = 1,
    outputs: Sequence[str] = ("y",),
    **settings: Any,
) -> Study:
    """Make a study of your own function of parameters and noise.

    Parameters
    ----------
    function : callable
        `function(parameters, noise)` gets arrays of shapes (n, parameters) and (n, noise), and
        returns one of shape (n,) or (n, outputs). The noise is uniform on (0, 1), and must be its
        only source of randomness. It is called from several threads unless `jobs=1`.
    parameters : mapping
        As in a config. Their order is that of the function's columns.
    noise : int, optional
        How many random numbers one evaluation needs. The default is 1.
    outputs : sequence of str, optional
        A name for each column that it returns. The default is one output, "y".
    **settings
        Other keys of a config, such as `scheme`, `steps` and `seed`.

    Returns
    -------
    Study
        Its runs cannot be saved, since a change to the function would go unnoticed.

    Examples
    --------
    The mean of this function is a + 2b, so b has four times the share of a.

    >>> import crnsa
    >>> def noisy_sum(parameters, noise):
    ...     return parameters[:, 0] + 2 * parameters[:, 1] + noise[:, 0] - 0.5
    >>> unit = {"distribution": "uniform", "low": 0, "high": 1}
    >>> study = crnsa.from_function(noisy_sum, {"a": unit, "b": unit}, steps=20_000, seed=1)
    >>> shares, sigmas = study.run().arrays("sobol_main")
    >>> shares.round(1).tolist()
    [0.2, 0.8]
    """
    source = ConfigSource({"parameters": dict(parameters), **settings})
    return Study(prepare(function_study(function, one_or_more(outputs), noise, source), source))


def simulate(
    config: Config,
    runs: int,
    *,
    jobs: int | None = None,
    progress: Progress | None = None,
    **changes: Any,
) -> Result:
    """Estimate the outputs' average and variance over independent runs.

    Parameters
    ----------
    config : str, path or mapping
        A YAML file, or the same keys in a dict, whose paths start from the current folder.
    runs : int
        The number of simulations. Each draws any uncertain parameters anew.
    jobs : int, optional
        The number of threads. The default is one for each core that the process may use.
    progress : callable, optional
        Called now and then as `progress(done, steps)`.
    **changes
        Keys that replace the config's, as in `seed=2`.

    Returns
    -------
    Result
        The quantities "average" and "output_variance" of each output.

    Examples
    --------
    With the files that `crnsa example sb` writes:

    >>> import crnsa
    >>> average, sigma = crnsa.simulate("sb.yaml", 1000).arrays("average")
    >>> float(average.round(-1))
    230.0
    """
    study = load_study(_source(config, changes | {"steps": runs}), for_simulate=True)
    return Study(study).run(jobs=jobs, progress=progress)


def compare(
    configs: Iterable[Config],
    *,
    schemes: Sequence[str] = (),
    simulators: Sequence[str] = (),
    per: int | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    **changes: Any,
) -> Result:
    """Measure how many simulations each config, scheme and simulator needs for a given σ.

    Parameters
    ----------
    configs : iterable of str, path or mapping
        Each as for `load`.
    schemes, simulators : sequence of str, optional
        Every combination is run. The default is each config's own.
    per : int, optional
        Give the variance of an estimate from this many simulations.
    jobs : int, optional
        The number of threads. The default is one for each core that the process may use.
    progress : callable, optional
        Called now and then as `progress(done, steps)`.
    **changes
        Keys that replace those of every config, as in `steps=1000`.

    Returns
    -------
    Result
        Without `per`, each value is an estimate's inefficiency constant: its σ² times the
        simulations. Lower is better. Its records also have `config`, `scheme` and `simulator`.

    Examples
    --------
    With the files that `crnsa example sb` writes:

    >>> import crnsa
    >>> comparison = crnsa.compare(["sb.yaml"], schemes=["SE", "SVar"], steps=100)
    >>> sorted({row["scheme"] for row in comparison.records()})
    ['SE', 'SVar']
    """
    sources = [_source(config, changes) for config in one_or_more(configs)]
    chosen = comparable(sources, one_or_more(schemes), one_or_more(simulators))
    return Result(comparing.compare(chosen, per, jobs, progress or _unwatched))


def _unwatched(done: int, steps: int) -> None:
    pass


def _source(config: Config, changes: Mapping[str, Any]) -> ConfigSource:
    source = (
        ConfigSource(dict(config)) if isinstance(config, Mapping) else read_source(Path(config))
    )
    return source.changed(changes)
