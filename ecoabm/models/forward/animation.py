"""A forward run saved as an animation."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import IO

import numpy as np

from ecoabm._support import checks
from ecoabm.community.layouts import StateLayout
from ecoabm.lattices import Lattice

_MIN_FPS = 0.01
#: Browsers slow a faster GIF down to 10 frames a second.
_MAX_FPS = 50
_MIN_PIXELS = 100
_MAX_PIXELS = 4000


@dataclass(frozen=True, repr=False)
class Animation:
    """The file that `EcoModel.save_animation` wrote. It plays in a notebook, and serves as a path.

    Args:
        path: The absolute path of the file.
        times: The model's time in each frame.
        size: The side of a frame, in pixels.
    """

    path: Path
    times: tuple[float, ...]
    size: int

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        period = f"time {self.times[0]:g} to {self.times[-1]:g}"
        return f"Animation({self.path.name!r}, {len(self.times)} frames, {period})"

    def _repr_html_(self) -> str | None:
        from ecoabm.notebook.animations import animation_player

        return animation_player(self)


class AnimationWriter:
    """Collects the states of a run as frames, and writes them to a file.

    The constructor checks the arguments of `EcoModel.save_animation`, which describes them, so
    that a mistake is reported before the run starts.

    Attributes:
        path: The absolute path of the file to write.
        steps: The number of steps to run.
    """

    def __init__(
        self,
        lattice: Lattice,
        layout: StateLayout,
        *,
        path: str | PathLike[str],
        steps: int,
        every: int,
        fps: float,
        size: int,
        layer: int | None,
        names: Mapping[int, str] | None,
    ) -> None:
        # Matplotlib takes long to import, and most runs save no animation.
        from ecoabm.plots import animation_writers
        from ecoabm.plots.frames import Frames

        self.path = _checked_path(path)
        self._write_frames = animation_writers.writer_for(self.path)
        self.steps = checks.whole("steps", steps)
        self._every = checks.whole("every", every, minimum=1)
        self._fps = _checked_fps(fps)
        self._size = _checked_size(size)
        self._frames = Frames(lattice, layout, self._size, layer, names)
        n_frames = 1 + (self.steps + self._every - 1) // self._every
        self._frames.require_memory(n_frames)

    def is_frame_due(self, steps_done: int) -> bool:
        """Return whether the state after so many steps is shown. The first and the last are."""
        return steps_done % self._every == 0 or steps_done == self.steps

    def add_frame(self, time: float, state: np.ndarray) -> None:
        """Keep what the map shows of the flat ``state`` at the model's ``time``."""
        self._frames.add(time, state)

    def write(self, file: IO[bytes]) -> Animation:
        """Draw the frames into ``file``, which the caller then moves to `path`."""
        self._write_frames(self._frames, self._fps, file)
        return Animation(self.path, tuple(self._frames.times), self._size)


def _checked_fps(fps: float) -> float:
    fps = checks.number("fps", fps, minimum=_MIN_FPS)
    if fps > _MAX_FPS:
        raise ValueError(f"fps must be at most {_MAX_FPS}, got {fps:g}; raise every= to go faster")
    return fps


def _checked_size(size: int) -> int:
    size = checks.whole("size", size, minimum=_MIN_PIXELS)
    if size > _MAX_PIXELS:
        raise ValueError(f"size must be at most {_MAX_PIXELS} pixels, got {size}")
    return size


def _checked_path(path: str | PathLike[str]) -> Path:
    if not isinstance(path, str | PathLike):
        raise TypeError(f"path must be the name of a file, such as 'run.gif'; got {path!r}")
    target = Path(path).absolute()
    if target.is_dir():
        raise IsADirectoryError(f"{target} is a folder; name a file, such as 'run.gif'")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"there is no folder {target.parent} to put the animation in")
    return target
