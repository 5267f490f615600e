"""The public `Result`, and the functions that get one from files."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crnsa.errors import InputError, log, suggest
from crnsa.report import frames
from crnsa.report.figures.model_source import study_of
from crnsa.report.formats.html_blocks import elements
from crnsa.report.formats.rendering import render
from crnsa.report.intervals import with_interval
from crnsa.report.result_tables import document
from crnsa.result import ResultData
from crnsa.runner.storage import merging
from crnsa.runner.storage.result_files import read_result

Floats = NDArray[np.float64]
File = str | os.PathLike[str]


class Result:
    """The estimates of a run or a comparison, with their provenance.

    `Study.run`, `simulate`, `compare`, `read` and `merge` return one; do not construct it. It
    prints as the report, and a notebook shows it as HTML.

    Examples
    --------
    With the files that `crnsa example sb` writes:

    >>> import crnsa
    >>> result = crnsa.load("sb.yaml", steps=200).run()
    >>> result.run["scheme"], result.run["steps"]
    ('SVar', 200)
    """

    def __init__(self, data: ResultData) -> None:
        self._data = replace(data, public_run=data.record.as_data())

    @property
    def run(self) -> dict[str, Any]:
        """What was run, as under `run` in the JSON.

        Returns
        -------
        dict
            The scheme, the steps, the seed, the versions, the resolved config and so on.
        """
        return self._data.run_data

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the estimates. Check them before you use any.

        Returns
        -------
        list of str
            The warnings that end the report.
        """
        return list(self._data.warnings)

    @property
    def diagnostics(self) -> list[dict[str, Any]]:
        """The warnings and some lesser notes, in a form that a script can act on.

        Returns
        -------
        list of dict
            Each has a `kind`, a `severity` ("warning" or "note"), the `outputs` that it concerns,
            its `text`, and the positions in `records` of the rows that it makes `doubtful`.
        """
        return [found.as_data() for found in self._data.diagnostics]

    def records(self) -> list[dict[str, Any]]:
        """The estimates, one row each.

        Returns
        -------
        list of dict
            The rows of the JSON's `estimates`, each with `doubtful` added. Where a quantity is
            undefined, `value` and `sigma` are None.

        Examples
        --------
        With the files that `crnsa example sb` writes:

        >>> import crnsa
        >>> result = crnsa.load("sb.yaml", steps=200).run()
        >>> list(result.records()[0])
        ['output', 'time', 'moment', 'quantity', 'parameter', 'value', 'sigma', 'doubtful']
        """
        rows = zip(self._data.records(), self._data.estimates, strict=True)
        return [row | {"doubtful": estimate.doubtful} for row, estimate in rows]

    def to_pandas(self) -> Any:
        """The estimates as a data frame. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            The rows of `records`, with `run` and `warnings` in its `attrs`.

        Examples
        --------
        With the files that `crnsa example sb` writes:

        >>> import crnsa
        >>> frame = crnsa.load("sb.yaml", steps=200).run().to_pandas()
        >>> frame.query("moment == 'mean' and quantity == 'sobol_total'")["parameter"].tolist()
        ['C', 'K1', 'K2', 'K3']
        """
        return frames.data_frame(self._data)

    def to_xarray(self) -> Any:
        """The estimates as labelled arrays. It needs xarray.

        Returns
        -------
        xarray.Dataset
            `value`, `sigma` and `doubtful`, with a dimension for each other column of `records`.
            No parameter is "", and no time is NaN, as for a steady output.

        Examples
        --------
        With the files that `crnsa example sb` writes:

        >>> import crnsa
        >>> dataset = crnsa.load("sb.yaml", steps=200).run().to_xarray()
        >>> dataset["value"].sel(output="X", time=100, quantity="sobol_total").dims
        ('moment', 'parameter')
        """
        return frames.dataset(self._data)

    def arrays(
        self, quantity: str, *, moment: str = "mean", output: str | None = None
    ) -> tuple[Floats, Floats]:
        """The values of one quantity, and their standard errors σ.

        Parameters
        ----------
        quantity : str
            Such as "sobol_total", "sobol_main" or "average".
        moment : str, optional
            Such as "variance". The default is the mean.
        output : str, optional
            Its label, with the model's ids or with its names. The default is the first.

        Returns
        -------
        values, sigmas : ndarray
            NaN where undefined. There is an axis for the times if the output has several, and then
            one for the parameters if the quantity has any, both in the config's order. Pairs, and
            sums over times or over all parameters, are in `records`.

        Examples
        --------
        With the files that `crnsa example sb` writes:

        >>> import crnsa
        >>> result = crnsa.load("sb.yaml", scheme="polynomial", steps=2000).run()
        >>> shares, sigmas = result.arrays("sobol_total")
        >>> shares.round(2).tolist()  # of C, K1, K2 and K3
        [0.45, 0.44, 0.11, 0.0]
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
        observable = self._data.labels.observable
        sets = {t for t in {e.time for e in rows} if observable(rows[0].output, t).is_set}
        rows = [e for e in rows if e.time not in sets] or rows
        rows = [e for e in rows if e.parameter and e.parameter not in pairs] or rows
        times = len({e.time for e in rows})
        shape = [times] if times > 1 else []
        if rows[0].parameter is not None:
            shape.append(len(rows) // times)
        values, sigmas = np.array([(e.value, e.sigma) for e in rows], float).T
        return values.reshape(shape), sigmas.reshape(shape)

    def predict(
        self,
        parameters: Mapping[str, ArrayLike],
        *,
        moment: str = "mean",
        output: str | None = None,
    ) -> Floats:
        """Evaluate the polynomial that `scheme: polynomial` fitted.

        Parameters
        ----------
        parameters : mapping of str to array_like
            Values within the range of each uncertain parameter, by id or name. They broadcast.
        moment : str, optional
            Such as "variance". The default is the mean.
        output : str, optional
            Its label, with the model's ids or with its names. The default is the first.

        Returns
        -------
        ndarray
            The moment, in the values' shape. An output with several times adds a last axis.

        Examples
        --------
        With the files that `crnsa example sb` writes:

        >>> import crnsa
        >>> fit = crnsa.load("sb.yaml", scheme="polynomial", steps=2000).run()
        >>> fit.predict({"C": [40, 80], "K1": 0.6, "K2": 1, "K3": 0.1}).round(-1).tolist()
        [210.0, 250.0]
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
        """The result as text.

        Parameters
        ----------
        format : str, optional
            "table", which is the default, "json", "csv", "markdown", "latex" or "html".
        interval : float, optional
            A level such as 0.95, for the bounds of confidence intervals in the place of ± σ.
        show_all : bool, optional
            Keep the negligible parameters, and every time, condition and output, in the tables.

        Returns
        -------
        str
            What the command line prints in that format.

        Examples
        --------
        With the files that `crnsa example sb` writes:

        >>> import crnsa
        >>> result = crnsa.load("sb.yaml", steps=200).run()
        >>> result.render("csv").splitlines()[0]
        'output,time,moment,quantity,parameter,value,sigma'
        """
        return render(replace(with_interval(self._data, interval), shows_all=show_all), format)

    def plot(
        self,
        folder: File,
        format: str = "svg",
        *,
        interval: float | None = None,
        model: File | None = None,
        show_all: bool = False,
    ) -> list[Path]:
        """Write the figures that the result has data for.

        Parameters
        ----------
        folder : str or path
            It is made if need be. Figures of the same names are replaced.
        format : str, optional
            "svg", which is the default, "pdf" or "png".
        interval : float, optional
            A level such as 0.95, for confidence intervals in the place of error bars of ± σ.
        model : str or path, optional
            For the sample trajectories of a saved run that cannot find its own model.
        show_all : bool, optional
            Also draw each condition by itself, and each of many outputs.

        Returns
        -------
        list of Path
            The files. The logger `crnsa` is told why any figure is left out.

        Examples
        --------
        With the files that `crnsa example sb` writes:

        >>> import crnsa
        >>> [path.name for path in crnsa.simulate("sb.yaml", 100).plot("figures")]
        ['X-trajectories.svg', 'X-at-time-100-band.svg']
        """
        from crnsa.report.figures.plan import write_figures  # Matplotlib is slow to import

        data = replace(with_interval(self._data, interval), shows_all=show_all)
        if model is not None:
            data = replace(data, study=study_of(data, Path(model)))
        return write_figures(data, Path(folder), format)

    def __repr__(self) -> str:
        return self.render()

    def _repr_html_(self) -> str:
        return "\n".join(elements(document(self._data)))


def read(path: File) -> Result:
    """Open a saved run, or any result that was printed as JSON.

    Parameters
    ----------
    path : str or path
        The file, from this release or an earlier one.

    Returns
    -------
    Result
        As it was written. It needs neither the model nor the config.

    Examples
    --------
    With the files that `crnsa example sb` writes:

    >>> import crnsa
    >>> result = crnsa.load("sb.yaml", steps=200).run(save="run.json")
    >>> crnsa.read("run.json").records() == result.records()
    True
    """
    return Result(read_result(Path(path)))


def merge(paths: Iterable[File], *, save: File | None = None) -> Result:
    """Join saved runs of one study: its shards, or independent seeds.

    Parameters
    ----------
    paths : iterable of str or path
        The saved runs. No two may hold the same step of the same seed.
    save : str or path, optional
        A file to keep the joined run in.

    Returns
    -------
    Result
        The estimates from all their steps.

    Examples
    --------
    With the files that `crnsa example sb` writes:

    >>> import crnsa
    >>> study = crnsa.load("sb.yaml", steps=200)
    >>> shards = [study.run(shard=f"{i}/2", save=f"{i}.json") for i in (1, 2)]
    >>> crnsa.merge(["1.json", "2.json"]).run["steps"]
    200
    """
    return Result(
        merging.merge([Path(path) for path in one_or_more(paths)], Path(save) if save else None)
    )


def _label_of(word: Any, labels: Mapping[str, str]) -> Any:
    """The label of the rows that people see as `word`. A label itself comes first."""
    if word in labels:
        return word
    return next((label for label, shown in labels.items() if shown == word), word)


def one_or_more(given: Any) -> list[Any]:
    """One name, file or config stands for a list of one."""
    is_one = isinstance(given, str | os.PathLike | Mapping) or not isinstance(given, Iterable)
    return [given] if is_one else list(given)
