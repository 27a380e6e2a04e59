"""Writers of animations: a GIF, an MP4, or an HTML page with a slider."""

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

#: A function that takes the frames, the frames per second, and the file to write to.
Writer = Callable[[Frames, float, IO[bytes]], None]

_N_RGB_COLORS = 2**24
_FFMPEG_OUTPUT_OPTIONS = (
    # Browsers play only yuv420p, which needs even sides.
    "-vf pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white -pix_fmt yuv420p -movflags faststart"
)
_HTML_TEMPLATE = """<!doctype html>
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
    """Return the writer for the format that the ending of ``path`` names.

    Raises:
        ValueError: If the ending is not .gif, .mp4 or .html.
        FileNotFoundError: If it is .mp4 and ffmpeg is not installed.
    """
    writers = {".gif": _write_gif, ".mp4": _write_mp4, ".html": _write_html}
    ending = checks.choice("ending of an animation's path", path.suffix.lower(), writers)
    if ending == ".mp4":
        _find_ffmpeg()  # Fail before the model is run.
    return writers[ending]


def _write_gif(frames: Frames, fps: float, file: IO[bytes]) -> None:
    # One palette and no dithering: a colour then turns into the same entry in every frame.
    palette = frames.palette()
    images = (_quantize(image, palette) for image in frames.images())
    delay_ms = 10 * round(100 / fps)  # A GIF counts in hundredths of a second.
    first = next(images)
    first.save(
        file, "gif", save_all=True, append_images=images, duration=delay_ms, loop=0, optimize=False
    )


def _quantize(image: Image.Image, palette: np.ndarray) -> Image.Image:
    """Replace each pixel by the index of the nearest colour in ``palette``.

    Pillow's own `quantize` finds only a nearby colour, even where the palette has the exact one.
    """
    histogram = image.getcolors(maxcolors=image.width * image.height) or []
    colors = np.array([color for _, color in histogram])
    _, nearest = cKDTree(palette).query(colors)
    index_of_color = np.zeros(_N_RGB_COLORS, np.uint8)
    index_of_color[_pack_rgb(colors)] = nearest
    indexed = Image.fromarray(index_of_color[_pack_rgb(np.asarray(image))])
    indexed.putpalette(palette.tobytes())
    return indexed


def _pack_rgb(colors: np.ndarray) -> np.ndarray:
    """Turn the red, green and blue bytes on the last axis into one integer, 0xRRGGBB."""
    red, green, blue = np.moveaxis(colors.astype(np.int32), -1, 0)
    return (red << 16) | (green << 8) | blue


def _find_ffmpeg() -> str:
    name = matplotlib.rcParams["animation.ffmpeg_path"]
    program = shutil.which(name)
    if program is None:
        raise FileNotFoundError(
            f"an MP4 needs the program ffmpeg, and {name!r} was not found; install it, or end the "
            "path in .gif or .html, which need no other program"
        )
    return program


def _ffmpeg_command(size: int, fps: float, output: Path) -> list[str]:
    """Return the command that encodes raw RGB frames from its standard input."""
    input_options = f"-f rawvideo -pix_fmt rgb24 -s {size}x{size} -r {fps} -i pipe:0"
    options = f"-loglevel error {input_options} {_FFMPEG_OUTPUT_OPTIONS}"
    return [_find_ffmpeg(), *options.split(), str(output)]


def _write_mp4(frames: Frames, fps: float, file: IO[bytes]) -> None:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
        video = Path(folder, "film.mp4")
        command = _ffmpeg_command(frames.size, fps, video)
        with (
            suppress(BrokenPipeError),  # If ffmpeg has quit, its log says why.
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log) as ffmpeg,
        ):
            assert ffmpeg.stdin is not None
            for image in frames.images():
                ffmpeg.stdin.write(image.tobytes())
        if ffmpeg.wait() != 0 or not video.exists():
            log.seek(0)
            reason = log.read().decode(errors="replace").strip()
            raise RuntimeError(f"ffmpeg could not write the MP4 (a .gif needs no ffmpeg): {reason}")
        with video.open("rb") as finished:
            shutil.copyfileobj(finished, file)


def _write_html(frames: Frames, fps: float, file: IO[bytes]) -> None:
    urls = []
    for image in frames.images():
        png = io.BytesIO()
        image.save(png, "png")
        urls.append(markup.data_url("image/png", png.getvalue()))
    page = _HTML_TEMPLATE.format(
        size=frames.size, last=len(urls) - 1, images=json.dumps(urls), delay=1000 / fps
    )
    file.write(page.encode())
