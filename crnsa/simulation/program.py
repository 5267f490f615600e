"""A finished kernel, compiled, and the Python side of calling it."""

import copy
import ctypes
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crnsa.noise import Array
from crnsa.simulation.compiler import machine
from crnsa.simulation.failures import Snapshot
from crnsa.simulation.kernel import Control, Kernel, Status


class Cancelled(Exception):
    """The simulator was told to stop."""


@dataclass
class Usage:
    """What a simulator has done so far. A solver's steps count as its events."""

    events: int = 0
    lane_passes: int = 0  # the events that it would have had with no lane idle


@dataclass(frozen=True)
class Report:
    """How a call ended. `failed` is the state of the lane at fault, unless it is `DONE`."""

    status: Status
    culprit: int
    failed: Snapshot
    usage: Usage
    failed_lane: int
    finished: int  # of a solver's solves


class Program:
    """Any number of threads may call it at once: each call has its own workspace."""

    def __init__(self, kernel: Kernel[Any], processor: machine.Processor) -> None:
        self._network, self._layout = kernel.network, kernel.layout
        self._function = machine.CompiledFunction(kernel.code, processor)
        self._integers = np.array(kernel.layout.integers, np.int64)
        self._reals = np.array(kernel.layout.reals, np.float64)
        self._stop = ctypes.c_int64(0)

    def with_table(self, start: int, values: Array) -> "Program":
        """The same code, with other values in one of its tables of reals. It is cancelled apart."""
        other = copy.copy(self)
        other._reals, other._stop = self._reals.copy(), ctypes.c_int64(0)
        other._reals[start : start + len(values)] = values
        return other

    def cancel(self) -> None:
        """Make every call, running or later, raise Cancelled."""
        self._stop.value = 1

    def __call__(
        self,
        settings: Mapping[Control, int],
        parameters: Array,
        outputs: Array,
        more: Sequence[NDArray[Any]],
    ) -> Report:
        layout = self._layout
        space = np.zeros(layout.size * layout.lanes + 8)
        first = -space.ctypes.data % 64 // 8  # vectors should not straddle cache lines
        work = space[first : first + layout.size * layout.lanes].reshape(layout.size, layout.lanes)
        control = np.array([settings.get(key, 0) for key in Control], np.int64)
        parameters = np.ascontiguousarray(parameters, np.float64)
        arrays = (work, control, parameters, outputs, self._integers, self._reals)
        status = self._function(
            *(array.ctypes.data for array in arrays),
            ctypes.addressof(self._stop),
            *(array.ctypes.data for array in more),
        )
        if status == Status.STOPPED:
            raise Cancelled
        usage = Usage(int(control[Control.EVENTS]), int(control[Control.PASSES]) * layout.lanes)
        lane, culprit, finished = (
            int(control[key]) for key in (Control.FAILED_LANE, Control.CULPRIT, Control.FINISHED)
        )
        return Report(Status(status), culprit, self._snapshot(work[:, lane]), usage, lane, finished)

    def _snapshot(self, lane: Array) -> Snapshot:
        network, layout = self._network, self._layout
        variables = [variable.name for variable in network.variables]
        values = lane[layout.parameters : layout.variables + len(variables)].tolist()
        count = len(network.parameters)
        return Snapshot(
            float(lane[layout.time]),
            dict(zip(network.parameters, values[:count], strict=True)),
            dict(zip(variables, values[count:], strict=True)),
        )
