"""A forward run saved as an animation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Protocol

import numpy as np

from ecoabm._support import checks
from ecoabm.core.dynamics import Dynamics
from ecoabm.core.family import family_of
from ecoabm.io.storage import atomic
from ecoabm.lattices import Lattice
from ecoabm.plots import films
from ecoabm.plots.frames import Frames

#: Browsers slow a faster GIF down to 10 frames a second.
_SLOWEST, _FASTEST = 0.01, 50
_SMALLEST, _LARGEST = 100, 4000


@dataclass(frozen=True, repr=False)
class Animation:
    """The file that `EcoModel.save_animation` wrote. It plays in a notebook, and serves as a path.

    Attributes:
        path: Where it is.
        times: The model's time in each frame.
        size: The side of a frame, in pixels.
    """

    path: Path
    times: tuple[float, ...]
    size: int

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        first, last = self.times[0], self.times[-1]
        return (
            f"Animation({self.path.name!r}, {len(self.times)} frames, time {first:g} to {last:g})"
        )

    def _repr_html_(self) -> str | None:
        from ecoabm.notebook.animations import animation_player

        return animation_player(self)


class Filmable(Protocol):
    """What filming needs of an `EcoModel`."""

    running: bool

    @property
    def lattice(self) -> Lattice: ...

    @property
    def dynamics(self) -> Dynamics: ...

    @property
    def elapsed(self) -> float: ...

    def _live_state(self) -> np.ndarray: ...

    def _run(self, steps: int, progress: bool, after_step: Callable[[int], None]) -> None: ...


def save(
    model: Filmable,
    path: str | PathLike[str],
    steps: int,
    *,
    every: int,
    fps: float,
    size: int,
    layer: int | None,
    names: Mapping[int, str] | None,
    progress: bool,
) -> Animation:
    """The work of `EcoModel.save_animation`."""
    target = _writable(path)
    write = films.writer_for(target)
    steps, every = checks.whole("steps", steps), checks.whole("every", every, minimum=1)
    if (fps := checks.number("fps", fps, minimum=_SLOWEST)) > _FASTEST:
        raise ValueError(f"fps must be at most {_FASTEST}, got {fps:g}; raise every= to go faster")
    if (size := checks.whole("size", size, minimum=_SMALLEST)) > _LARGEST:
        raise ValueError(f"size must be at most {_LARGEST} pixels, got {size}")
    frames = Frames(model.lattice, family_of(model.dynamics).layout, size, layer, names)
    frames.require_memory(1 + -(-steps // every))

    def keep(done: int) -> None:
        if done % every == 0 or done == steps or not model.running:
            frames.add(model.elapsed, model._live_state())

    # The file is opened first, so that a folder that cannot be written to costs no run.
    with atomic.replacing(target) as file:
        keep(0)
        model._run(steps, progress, keep)
        write(frames, fps, file)
    return Animation(target, tuple(frames.times), size)


def _writable(path: str | PathLike[str]) -> Path:
    if not isinstance(path, str | PathLike):
        raise TypeError(f"path must be the name of a file, such as 'run.gif'; got {path!r}")
    target = Path(path).absolute()
    if target.is_dir():
        raise IsADirectoryError(f"{target} is a folder; name a file, such as 'run.gif'")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"there is no folder {target.parent} to put the animation in")
    return target
