"""Writing frames as a GIF, as an MP4, or as a page with a slider."""

import io
import json
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO

import matplotlib
import numpy as np
from PIL import Image
from scipy.spatial import cKDTree

from ecoabm._support import checks, markup
from ecoabm.plots.frames import Frames

Writer = Callable[[Frames, float, IO[bytes]], None]

_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>An ecoabm run</title>
<body style="margin:0;max-width:{size}px;background:white">
<img id="map" alt="A map of the run" style="display:block;width:100%">
<div style="display:flex;gap:8px;padding:4px">
<button id="play" style="width:5em">Pause</button>
<input id="frame" type="range" aria-label="frame" value="0" max="{last}" style="flex:1">
</div>
<script>
const images = {images};
const [map, play, frame] = ["map", "play", "frame"].map(id => document.getElementById(id));
let playing = true;
const show = () => {{ map.src = images[frame.value]; }};
const setPlaying = on => {{ playing = on; play.textContent = on ? "Pause" : "Play"; }};
play.onclick = () => setPlaying(!playing);
frame.oninput = () => {{ setPlaying(false); show(); }};
setInterval(() => {{
  if (playing) {{ frame.value = (frame.valueAsNumber + 1) % images.length; show(); }}
}}, {delay});
show();
</script></html>
"""


def writer_for(path: Path) -> Writer:
    """The writer that the ending of ``path`` asks for, provided that it can work here."""
    writers = {".gif": _gif, ".mp4": _mp4, ".html": _page}
    writer = writers[checks.choice("ending of an animation's path", path.suffix.lower(), writers)]
    if writer is _mp4:
        _ffmpeg()
    return writer


def _gif(frames: Frames, fps: float, file: IO[bytes]) -> None:
    # One palette and no dithering: a colour then turns into the same entry in every frame.
    palette = frames.palette()
    nearest = cKDTree(palette)

    def indexed(image: Image.Image) -> Image.Image:
        found = image.getcolors(image.width * image.height) or []
        colors = np.array([color for _, color in found])
        entries = np.zeros(2**24, np.uint8)
        entries[_packed(colors)] = nearest.query(colors)[1]
        result = Image.fromarray(entries[_packed(np.asarray(image))])
        result.putpalette(palette.tobytes())
        return result

    images = map(indexed, frames.images())
    delay = 10 * round(100 / fps)  # A GIF counts in hundredths of a second.
    next(images).save(
        file, "gif", save_all=True, append_images=images, duration=delay, loop=0, optimize=False
    )


def _packed(colors: np.ndarray) -> np.ndarray:
    red, green, blue = np.moveaxis(colors.astype(np.int32), -1, 0)
    return red << 16 | green << 8 | blue


def _ffmpeg() -> str:
    name = matplotlib.rcParams["animation.ffmpeg_path"]
    if (program := shutil.which(name)) is None:
        raise FileNotFoundError(
            f"an MP4 needs the program ffmpeg, and {name!r} was not found; install it, or end the "
            "path in .gif or .html, which need no other program"
        )
    return program


def _mp4(frames: Frames, fps: float, file: IO[bytes]) -> None:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
        film, side = Path(folder, "film.mp4"), frames.size
        source = f"-f rawvideo -pix_fmt rgb24 -s {side}x{side} -r {fps} -i pipe:0"
        # Browsers play only yuv420p, which needs even sides.
        target = (
            "-vf pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white -pix_fmt yuv420p -movflags faststart"
        )
        command = [_ffmpeg(), "-loglevel", "error", *source.split(), *target.split(), str(film)]
        with (
            suppress(BrokenPipeError),  # Its own message, below, says more.
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log) as ffmpeg,
        ):
            assert ffmpeg.stdin is not None
            for image in frames.images():
                ffmpeg.stdin.write(image.tobytes())
        if ffmpeg.wait() or not film.exists():
            log.seek(0)
            said = log.read().decode(errors="replace").strip()
            raise RuntimeError(f"ffmpeg could not write the MP4 (a .gif needs no ffmpeg): {said}")
        with film.open("rb") as finished:
            shutil.copyfileobj(finished, file)


def _page(frames: Frames, fps: float, file: IO[bytes]) -> None:
    urls = []
    for image in frames.images():
        image.save(png := io.BytesIO(), "png")
        urls.append(markup.data_url("image/png", png.getvalue()))
    page = _PAGE.format(
        size=frames.size, last=len(urls) - 1, images=json.dumps(urls), delay=1000 / fps
    )
    file.write(page.encode())
