"""A forward run saved as an animation."""

import html
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ecoabm import _checks, _display
from ecoabm.dynamics import BirthDeath
from ecoabm.io import atomic
from ecoabm.plots import films
from ecoabm.plots.frames import Frames

if TYPE_CHECKING:
    from ecoabm.models.forward import EcoModel

#: Browsers slow a faster GIF down to 10 frames a second.
_SLOWEST, _FASTEST = 0.01, 50
_SMALLEST, _LARGEST = 100, 4000
#: A notebook keeps a copy of what it shows, so a larger file is only named.
_MOST_BYTES_SHOWN = 20e6
_CONTROLS_HEIGHT = 40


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
        if not self.path.is_file():
            return None
        if (n_bytes := self.path.stat().st_size) > _MOST_BYTES_SHOWN:
            size = f"{n_bytes / 1e6:,.0f} MB, too large to play here; open the file"
            return _display.card(
                "Animation", {"file": self.path, "frames": len(self.times), "size": size}
            )
        content, ending = self.path.read_bytes(), self.path.suffix.lower()
        if ending == ".gif":
            source = _display.data_url("image/gif", content)
            return f'<img src="{source}" alt="{_display.text(self)}">'
        if ending == ".mp4":
            source = _display.data_url("video/mp4", content)
            return f'<video src="{source}" controls autoplay loop muted></video>'
        height = self.size + _CONTROLS_HEIGHT
        return (
            f'<iframe srcdoc="{html.escape(content.decode())}" sandbox="allow-scripts" '
            f'width="{self.size}" height="{height}" style="border:0"></iframe>'
        )


def save(
    model: "EcoModel",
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
    steps, every = _checks.whole("steps", steps), _checks.whole("every", every, minimum=1)
    if (fps := _checks.number("fps", fps, minimum=_SLOWEST)) > _FASTEST:
        raise ValueError(f"fps must be at most {_FASTEST}, got {fps:g}; raise every= to go faster")
    if (size := _checks.whole("size", size, minimum=_SMALLEST)) > _LARGEST:
        raise ValueError(f"size must be at most {_LARGEST} pixels, got {size}")
    frames = Frames(model.lattice, isinstance(model.dynamics, BirthDeath), size, layer, names)
    frames.require_memory(1 + -(-steps // every))

    def keep(done: int) -> None:
        if done % every == 0 or done == steps or not model.running:
            frames.add(model.elapsed, model._engine.read())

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
