"""The public API. The command line is built on it."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crnsa.config.function_study import function_study
from crnsa.config.reading.source import ConfigSource, read_source
from crnsa.config.study import NetworkStudy, ResolvedStudy
from crnsa.errors import InputError, log, suggest
from crnsa.network.names import explaining
from crnsa.report import frames
from crnsa.report.figures.model_source import study_of
from crnsa.report.findings.opening import steps_asked_for
from crnsa.report.findings.stopwatch import Stopwatch
from crnsa.report.formats.html_blocks import elements
from crnsa.report.formats.rendering import render
from crnsa.report.intervals import with_interval
from crnsa.report.result_tables import document
from crnsa.result import ResultData, read_result
from crnsa.runner import running
from crnsa.runner.comparison import comparing
from crnsa.runner.comparison.choices import comparable
from crnsa.runner.preparation import load_study, prepare
from crnsa.runner.run_options import Options
from crnsa.runner.storage import merging

Floats = NDArray[np.float64]
File = str | os.PathLike[str]
Config = File | Mapping[str, Any]
Progress = Callable[[int, int], None]


class Result:
    """The estimates of a run or a comparison, with their provenance."""

    def __init__(self, data: ResultData) -> None:
        self._data = data

    @property
    def run(self) -> dict[str, Any]:
        """What was run: scheme, steps, seed, versions, the resolved config and so on."""
        return self._data.run_data

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the estimates."""
        return list(self._data.warnings)

    def records(self) -> list[dict[str, Any]]:
        """The rows of the JSON `estimates`, each with `doubtful` added. Suits a data frame."""
        rows = zip(self._data.records(), self._data.estimates, strict=True)
        return [row | {"doubtful": estimate.doubtful} for row, estimate in rows]

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame` of `records`, with `run` and `warnings` in its `attrs`."""
        return frames.data_frame(self._data)

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` of `value`, `sigma` and `doubtful`, with a dimension for each other
        column of `records`. No parameter is "", and no time is NaN."""
        return frames.dataset(self._data)

    def arrays(
        self, quantity: str, *, moment: str = "mean", output: str | None = None
    ) -> tuple[Floats, Floats]:
        """The values and σ of a quantity, with NaN where it is undefined.

        There is an axis for the times if the output has several, and then one for the
        parameters if the quantity has any, both in the config's order. `output` defaults to the
        first. Pairs, and sums over times or over all parameters, are in `records`.
        """
        if self._data.is_comparison:
            raise InputError("a comparison has several values of each quantity. Use records().")
        rows, output = self._data.estimates, _label_of(output, self._data.labels.outputs)
        for field, wanted in (("output", output), ("moment", moment), ("quantity", quantity)):
            present = dict.fromkeys(getattr(e, field) for e in rows)
            wanted = wanted or next(iter(present), "")
            if wanted not in present:
                raise InputError(
                    f'the result has no {field} "{wanted}". {suggest(wanted, present)}'
                )
            rows = [e for e in rows if getattr(e, field) == wanted]
        pairs = self._data.labels.pairs
        rows = [e for e in rows if e.time is not None] or rows
        rows = [e for e in rows if e.parameter and e.parameter not in pairs] or rows
        times = len({e.time for e in rows})
        shape = [times] * (times > 1) + [len(rows) // times] * (rows[0].parameter is not None)
        values, sigmas = np.array([(e.value, e.sigma) for e in rows], float).T
        return values.reshape(shape), sigmas.reshape(shape)

    def predict(
        self,
        parameters: Mapping[str, ArrayLike],
        *,
        moment: str = "mean",
        output: str | None = None,
    ) -> Floats:
        """Evaluate the fit of `scheme: polynomial` at values of all the uncertain parameters.

        The values broadcast. An output with several times adds a last axis for them.
        """
        fit = self._data.surrogate
        if fit is None:
            raise InputError("only `scheme: polynomial` keeps a fit that can predict.")
        names = [name for name, _ in fit.outputs]
        output = _label_of(output, self._data.labels.outputs) or names[0]
        labels = self._data.labels.parameters
        given, parameters = (
            len(parameters),
            {_label_of(k, labels): x for k, x in parameters.items()},
        )
        if set(parameters) != set(fit.parameters) or len(parameters) != given:
            raise InputError(
                f"give values for exactly these parameters: {', '.join(fit.parameters)}."
            )
        for name, known in ((moment, fit.coefficients), (output, names)):
            if name not in known:
                raise InputError(f'the fit has no "{name}". {suggest(name, known)}')
        try:
            points = np.array(np.broadcast_arrays(*(parameters[k] for k in fit.parameters)), float)
        except (TypeError, ValueError):
            raise InputError("the values must be numbers, or arrays of one shape.") from None
        for name, x in zip(fit.parameters, points, strict=True):
            prior = self._data.run.config.parameters[name]
            if ((x < prior.get("low", -np.inf)) | (x > prior.get("high", np.inf))).any():
                log.warning(f"{name} is outside its range, where the fit says nothing.")
        predicted = fit(moment, points)[[name == output for name in names]]
        return np.moveaxis(predicted, 0, -1) if len(predicted) > 1 else predicted[0]

    def render(
        self, format: str = "table", *, interval: float | None = None, show_all: bool = False
    ) -> str:
        """The result as "table", "json", "csv", "markdown", "latex" or "html".

        `interval=0.95` gives the bounds of 95% confidence intervals in the place of ± σ.
        `show_all` keeps the negligible parameters, and every time, in the tables.
        """
        return render(replace(with_interval(self._data, interval), shows_all=show_all), format)

    def plot(
        self,
        folder: File,
        format: str = "svg",
        *,
        interval: float | None = None,
        model: File | None = None,
    ) -> list[Path]:
        """Write every figure that the result has data for, as "svg", "pdf" or "png".

        Sample trajectories need the model. Give `model` if a saved run cannot find its own.
        """
        from crnsa.report.figures.plan import write_figures  # Matplotlib is slow to import

        data = with_interval(self._data, interval)
        if model is not None:
            data = replace(data, study=study_of(data, Path(model)))
        return write_figures(data, Path(folder), format)

    def __repr__(self) -> str:
        return self.render()

    def _repr_html_(self) -> str:
        return "\n".join(elements(document(self._data)))


class Study:
    """A checked config, ready to run. Make one with `load` or `from_function`."""

    def __init__(self, study: ResolvedStudy) -> None:
        self._study = study

    @property
    def notices(self) -> list[str]:
        """What was assumed in reading the model and the config."""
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
        """Run the analysis. The arguments are those of `crnsa run`; `progress` is called now
        and then with the steps done and the steps in all. A `time_limit` is text such as "10m",
        a number of seconds or a timedelta."""
        network = self._study if isinstance(self._study, NetworkStudy) else None
        if save is not None and not network:
            raise InputError("a function's run cannot be saved: a change to it would go unnoticed.")
        file = Path(save) if save else None
        options = Options(jobs, precision, file, shard, scheduler, time_limit)
        stopwatch = Stopwatch(progress or _unwatched)
        with explaining(self._study.names):
            data = running.run(self._study, options, stopwatch)
        if (needed := steps_asked_for(data)) and (time := stopwatch.time_for(needed)):
            log.info(time)
        return Result(replace(data, study=network))


def _label_of(word: Any, labels: Mapping[str, str]) -> Any:
    """The label of the rows that people see as `word`. A label itself comes first."""
    if word in labels:
        return word
    return next((label for label, shown in labels.items() if shown == word), word)


def _unwatched(done: int, steps: int) -> None:
    pass


def _several(given: Any) -> list[Any]:
    """One name, file or config stands for a list of one."""
    is_one = isinstance(given, str | os.PathLike | Mapping) or not isinstance(given, Iterable)
    return [given] if is_one else list(given)


def _source(config: Config, changes: Mapping[str, Any]) -> ConfigSource:
    source = (
        ConfigSource(dict(config)) if isinstance(config, Mapping) else read_source(Path(config))
    )
    return source.changed(changes)


def load(config: Config, **changes: Any) -> Study:
    """Read a config from a YAML file or a dict. `changes` replace its keys, as in `steps=1000`."""
    return Study(load_study(_source(config, changes)))


def from_function(
    function: Callable[[Floats, Floats], ArrayLike],
    parameters: Mapping[str, Any],
    *,
    noise: int = 1,
    outputs: Sequence[str] = ("y",),
    **settings: Any,
) -> Study:
    """A study of `function(parameters[n, d], noise[n, noise])`, which returns [n] or [n, outputs].

    The noise is uniform on (0, 1), and must be the function's only source of randomness.
    `parameters` and `settings` are written as in a config.
    """
    source = ConfigSource({"parameters": dict(parameters), **settings})
    return Study(prepare(function_study(function, _several(outputs), noise, source), source))


def simulate(
    config: Config,
    runs: int,
    *,
    jobs: int | None = None,
    progress: Progress | None = None,
    **changes: Any,
) -> Result:
    """The outputs' average and variance over independent runs."""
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
    """Each estimate's inefficiency constant, for every config, scheme and simulator."""
    sources = [_source(config, changes) for config in _several(configs)]
    chosen = comparable(sources, _several(schemes), _several(simulators))
    return Result(comparing.compare(chosen, per, jobs, progress or _unwatched))


def read(path: File) -> Result:
    """Open a saved run, or any result that was printed as JSON."""
    return Result(read_result(Path(path)))


def merge(paths: Iterable[File], *, save: File | None = None) -> Result:
    """Join saved runs of one study: its shards, or independent seeds."""
    return Result(
        merging.merge([Path(path) for path in _several(paths)], Path(save) if save else None)
    )
