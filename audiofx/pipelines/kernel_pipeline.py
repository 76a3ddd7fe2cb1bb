"""The usual pipeline of an effect: one kernel, with controls that move smoothly."""

import inspect
import weakref
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array, Complexes, Floats
from audiofx.common.errors import SettingError
from audiofx.host.bank import Bank
from audiofx.host.effect import Commit
from audiofx.host.settings import Settings
from audiofx.kernels.component import Component
from audiofx.kernels.kernel import Kernel, Lanes
from audiofx.kernels.ops import call
from audiofx.pipelines.automation import Segments, trace
from audiofx.pipelines.base import Pipeline, diagonal, kernel_of
from audiofx.pipelines.clock import Clock, Timer
from audiofx.pipelines.controls import Controls, PerFrame, Unsmoothed, flattened

_CONTROL_FRAMES = (1, 2, 4, 8, 16, 32, 64, 128, 256)
_OPTIONS = (
    "tuning", "control_frames", "sidechain_channels", "read_meters", "on_idle", "on_end",
    "on_close",
)  # fmt: skip


class Tuning:
    """How settings reach a kernel while it runs, with nothing built anew.

    `tune` is called with those of `settings` that its parameters name. It returns the keywords of
    `KernelPipeline` that depend on them: controls, and declarations such as `tail_frames`. For
    values that this pipeline has no room for, it returns None, and another is built.
    A parameter named `settings` gets them all, for a `tune` that must know of their ramps.
    `keys` names further settings that it covers and reads from there.
    """

    def __init__(
        self,
        tune: Callable[..., Mapping[str, Any] | None],
        settings: Settings,
        keys: Collection[str] = (),
    ) -> None:
        self._tune, self._settings = tune, settings
        self._parameters = _parameter_names(tune)
        self._keys = (*self._parameters, *keys)

    def _keywords(self, settings: Settings) -> Mapping[str, Any] | None:
        offered = {"settings": settings, **settings}
        return self._tune(**{key: offered[key] for key in self._parameters})


class Declared(NamedTuple):
    """What a pipeline says of itself at one setting. `KernelPipeline` describes the fields."""

    memory_frames: int = 0
    tail_frames: int | None = None
    response: Callable[[Floats], ArrayLike] | None = None
    max_gain_db: float | None = None
    ceiling_db: float | None = None


class _Program(NamedTuple):
    """What the controls are to do. With ramps, `declared` has an entry for each point on them."""

    goal: Floats
    declared: Sequence[Declared]
    ramps: Segments | None = None


class _NoRoom(Exception):
    """A setting needs another pipeline."""


class KernelPipeline(Pipeline):
    """Runs `kernel(source, sink, **arguments)` on (frames, channels). An argument is

    - a float, `PerFrame` or `Unsmoothed`: a control, which moves when the settings do;
    - an array: state, which `reset` restores; or a table, if it is not writeable;
    - a `Component`, such as one of the building blocks;
    - a `Bank`: for `call(bank[0], source, outputs)`, where `outputs` is (frames, bank.width);
    - another pipeline: for `call(pipeline[0], source, sink)`;
    - None, a bool or an int: a constant that is compiled in.

    These keywords are the pipeline's own. From `tail_frames` on, they go to a kernel that has a
    parameter of that name.

    out_channels: of the sink, if they are not `channels`.
    delay_frames: the latency, which files and parallel paths take out again.
    memory_frames: the warm-up: how long the past still matters, if no impulse would show it.
    tail_frames: how long it may sound after its input has ended. By default, `memory_frames`.
    response: if it is linear, a function from hertz to its complex gain without the latency, as
        (frequencies,), (frequencies, channels) or (frequencies, to, from).
    max_gain_db, ceiling_db: otherwise, the most that it raises a tone, and its highest sample.
        A ceiling alone counts only for input within full scale.
    tuning: a `Tuning`, which gives controls and the five keywords above that can change.
    control_frames: how often the controls move, 32 for example. By default, at every frame.
    sidechain_channels: how many more channels the source has, after `channels`.
    read_meters: a function that returns the value of each of the effect's meters, by name.
    on_idle: a function for work that the kernel cannot do. It may run beside the kernel.
    on_end: a function that may give notices when a file or an array has been processed.
    on_close: a function that frees what the kernel used. It must not refer to the pipeline.
    """

    def __init__(
        self,
        kernel: Callable[..., None],
        rate_hz: float,
        channels: int,
        *,
        out_channels: int | None = None,
        delay_frames: int = 0,
        memory_frames: int = 0,
        **arguments: Any,
    ) -> None:
        code = getattr(kernel, "py_func", kernel).__code__
        parameters = code.co_varnames[2 : code.co_argcount]
        own = [key for key in (*_OPTIONS, *Declared._fields) if key not in parameters]
        options = {key: arguments.pop(key) for key in own if key in arguments}
        if extra := options.get("sidechain_channels", 0):
            out_channels = channels if out_channels is None else out_channels
        super().__init__(rate_hz, channels + extra, out_channels)
        self._options: dict[str, Any] = options | dict(memory_frames=memory_frames)
        self._tuning: Tuning | None = options.get("tuning")
        self._parameters, self.delay_frames = parameters, int(delay_frames)
        self._fixed_controls = {name: v for name, v in arguments.items() if _is_control(v)}
        keywords = self._tuning._keywords(self._tuning._settings) if self._tuning else {}
        if keywords is None:
            raise TypeError("Its tuning has no room for the settings that it was built with")
        controls, declared = self._sorted(keywords)
        if (period := options.get("control_frames", 1)) not in _CONTROL_FRAMES:
            raise TypeError(f"control_frames is {period}, and must be a power of two up to 256")
        self._controls, self._timer = Controls(controls, self.rate_hz, period), Timer()
        self._bind(kernel, arguments)
        self._adopt(_Program(flattened(controls), [declared]), None)
        if self._tuning and self._tuning._settings.ramps.keys() & self._tuning._keys:
            self._follow_ramps(self._tuning._settings, self._tuned)

    def _bind(self, kernel: Callable[..., None], arguments: dict[str, Any]) -> None:
        given = [value for name, value in arguments.items() if name not in self._fixed_controls]
        self._banks = [each for each in given if isinstance(each, Bank)]
        self._components = [each for each in given if isinstance(each, Component)]
        self._inner = [each for each in given if isinstance(each, Pipeline)]
        arrays = [each.array if isinstance(each, Lanes) else each for each in given]
        self._arrays = [each for each in arrays if isinstance(each, np.ndarray)]
        self._starts = [_start_of(each) for each in self._arrays]
        bound = {name: _as_argument(value) for name, value in arguments.items()}
        bound.update(self._controls.arguments)
        self._own = Kernel(kernel, **bound)
        self._kernel = Kernel(_run, own=self._own, controls=self._controls, timer=self._timer)
        # Others may hold the kernel for longer than the pipeline, so its end is what counts.
        on_close = self._options.get("on_close")
        self._free = weakref.finalize(self._own, on_close) if on_close else None

    def process(self, block: ArrayLike) -> Floats:
        """Continue with (frames, channels), or (frames,) for one channel."""
        return self._run(block)

    def reset(self) -> None:
        with self._running:
            for array, start in zip(self._arrays, self._starts, strict=True):
                if array.flags.writeable:
                    array[...] = start
            for component in *self._components, self._timer, self._controls:
                component.reset()
            for bank in self._banks:
                bank.reset()
            for pipeline in self._inner:
                pipeline.reset()
            self._controls.post(self._program.goal, self._loader)

    def _sorted(self, keywords: Mapping[str, Any]) -> tuple[dict[str, Any], Declared]:
        """Sort what `tune` returned into all the controls, and all the declarations."""
        said = self._options | {k: v for k, v in keywords.items() if k not in self._parameters}
        if strays := said.keys() - {*_OPTIONS, *Declared._fields}:
            raise TypeError(f"The kernel has no parameter {min(strays)}")
        controls = {name: keywords[name] for name in self._parameters if name in keywords}
        declared = Declared(**{key: said[key] for key in Declared._fields if key in said})
        return self._fixed_controls | controls, declared

    def _tuned(self, settings: Settings) -> _Program:
        assert self._tuning
        if (keywords := self._tuning._keywords(settings)) is None:
            raise _NoRoom
        controls, declared = self._sorted(keywords)
        shapes = [np.size(getattr(each, "value", each)) for each in controls.values()]
        if sum(shapes) != len(self._program.goal):
            raise _NoRoom
        return _Program(flattened(controls), [declared])

    def _traced(self, settings: Settings, program_for: Callable[[Settings], _Program]) -> _Program:
        """Return the program for settings that may have ramps."""
        if not settings.ramps:
            return program_for(settings)
        declared: list[Declared] = []

        def controls_at(frame: float) -> Floats:
            program = program_for(settings.at(frame / self.rate_hz))
            declared.extend(program.declared)
            return program.goal

        times_s = {time_s for ramp in settings.ramps.values() for time_s, _ in ramp.points}
        ramps = trace(controls_at, [time_s * self.rate_hz for time_s in sorted(times_s)])
        return _Program(controls_at(0), declared, ramps if len(ramps.lanes) else None)

    def _follow_ramps(
        self, settings: Settings, program_for: Callable[[Settings], _Program]
    ) -> None:
        try:
            self._prepared(self._traced(settings, program_for))()
        except _NoRoom:
            raise ramp_refusal(settings.ramps) from None

    def _follow_by_building(self, settings: Settings, build: Callable[[Settings], Any]) -> None:
        """With no `Tuning`, the controls along a ramp are read off pipelines built for them."""

        def program_for(then: Settings) -> _Program:
            if not self._is_like(other := build(then)):
                raise _NoRoom
            return _Program(*other._program[:2])

        self._follow_ramps(settings, program_for)

    def _prepare_tuning(self, settings: Settings) -> Commit | None:
        """Prepare a change of the settings that the `Tuning` covers, if there is room for it."""
        try:
            return self._prepared(self._traced(settings, self._tuned))
        except _NoRoom:
            return None

    def _smooth_to(self, other: Pipeline) -> Commit | None:
        """With no `Tuning`: prepare to take over the controls of a pipeline that is like this."""
        if self._tuning or not self._is_like(other):
            return None
        assert isinstance(other, KernelPipeline)
        return self._prepared(other._program)

    def _prepared(self, program: _Program) -> Commit:
        loader = self._controls.loader(program.ramps)

        def commit() -> None:
            self._adopt(program, loader)
            self._controls.post(program.goal, loader)

        return commit

    def _adopt(self, program: _Program, loader: Kernel | None) -> None:
        self._program, self._loader = program, loader
        self.memory_frames = int(max(each.memory_frames for each in program.declared))
        tail_frames = _highest([each.tail_frames for each in program.declared])
        self.tail_frames = None if tail_frames is None else int(tail_frames)
        self.max_gain_db = _highest([each.max_gain_db for each in program.declared])
        self.ceiling_db = _highest([each.ceiling_db for each in program.declared])

    def _is_like(self, other: Any) -> bool:
        """Say whether the two differ in nothing but their controls."""
        if not isinstance(other, KernelPipeline) or self._inner or self._form() != other._form():
            return False
        return all(map(np.array_equal, self._starts, other._starts))

    def _form(self) -> object:
        banks = [(each.splitter.address, each.coefficients.tobytes()) for each in self._banks]
        arrays = [*self._arrays, *self._controls.arguments.values()]
        shapes = [self.channels, self.out_channels, *(each.shape for each in arrays)]
        components = [each.form() for each in self._components]
        return self._own.address, self.delay_frames, shapes, banks, components

    def _parts(self) -> Sequence[Pipeline]:
        return self._inner

    def _place(self, clock: Clock | None, offset: int) -> None:
        self._timer.place(clock, offset)
        super()._place(clock, offset)

    def _response(self, freq_hz: Floats) -> Complexes | None:
        if self._program.ramps or not (response := self._program.declared[0].response):
            return None
        return as_matrices(response(freq_hz), self.out_channels)

    def _meters(self) -> dict[str, Any]:
        return dict(self._options.get("read_meters", dict)())

    def _attend(self) -> None:
        super()._attend()
        if on_idle := self._options.get("on_idle"):
            on_idle()

    def _finish(self) -> None:
        super()._finish()
        if on_end := self._options.get("on_end"):
            on_end()

    def _close(self) -> None:
        super()._close()
        if self._free:
            self._free()


def tuned_keys(pipeline: Pipeline) -> Collection[str]:
    """Return the settings that a pipeline's `Tuning` covers."""
    tuning = pipeline._tuning if isinstance(pipeline, KernelPipeline) else None
    return tuning._keys if tuning else ()


def declarations_of(pipeline: KernelPipeline) -> Sequence[Declared]:
    """Return what it declares: once, or for many points along its ramps."""
    return pipeline._program.declared


def as_matrices(gains: ArrayLike, channels: int) -> Complexes:
    """Return a declared response as (frequencies, to, from)."""
    given = np.asarray(gains, complex)
    return given if given.ndim == 3 else diagonal(given, channels)


def ramp_refusal(keys: Collection[str]) -> SettingError:
    return SettingError(
        f"{' or '.join(sorted(keys))} cannot follow a ramp, since the effect must be built anew "
        "for each value; give a fixed one."
    )


def _parameter_names(tune: Callable[..., Any]) -> tuple[str, ...]:
    """`inspect.signature` is slow, so a plain function's names are read from its code."""
    function, bound = tune, 0
    if type(tune) is partial and not tune.keywords and not vars(tune):
        function, bound = tune.func, len(tune.args)
    if type(function) is FunctionType and not vars(function):  # a decorator leaves attributes
        code = function.__code__
        is_variadic = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
        if not is_variadic and bound <= code.co_argcount:
            return code.co_varnames[bound : code.co_argcount + code.co_kwonlyargcount]
    return tuple(inspect.signature(tune).parameters)


def _highest(values: Sequence[Any]) -> Any:
    return None if None in values else max(values)


def _is_control(value: Any) -> bool:
    return isinstance(value, float | np.floating | PerFrame | Unsmoothed)


def _as_argument(value: Any) -> Any:
    if isinstance(value, Bank):
        return value.splitter
    return kernel_of(value) if isinstance(value, Pipeline) else value


def _start_of(array: Array) -> Array:
    """Most state is all zeros, and some is large."""
    if not array.flags.writeable:
        return array
    return array.copy() if array.dtype.names or array.any() else np.zeros((), array.dtype)


def _run(source: Array, sink: Array, own: Array, controls: Controls, timer: Timer) -> None:
    first, done = timer.advance(len(source)), 0
    while done < len(source):
        count = controls.update(first + done, len(source) - done)
        call(own[0], source[done : done + count], sink[done : done + count])
        done += count
