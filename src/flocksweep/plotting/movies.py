"""A short film of a run."""

import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import imageio_ffmpeg
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from flocksweep.plotting.clipping import (
    MOVIE_FRAMES,
    first_particles,
    last_frames,
    watchable_stride,
    while_anyone_moves,
)
from flocksweep.plotting.particles import Particles, draw_wall, set_stage
from flocksweep.plotting.scene import stage
from flocksweep.plotting.style import styled
from flocksweep.support.errors import InputError
from flocksweep.support.files import replacing
from flocksweep.trajectory import Floats, Trajectory

_FRAMES_A_SECOND = 20
_MOST_PARTICLES = 20_000
_SWAY = 0.5  # radians: a 3D group is turned this far each way, to show its depth
_MARKS = np.indices((6, 6)).reshape(2, -1).T / 6  # on the ground, in widths of the view


def _on_screen(vectors: Floats, progress: float) -> Floats:
    if vectors.shape[-1] == 2:
        return vectors
    angle = _SWAY * np.sin(2 * np.pi * progress)
    return vectors @ np.array([[1, 0], [0, np.cos(angle)], [0, np.sin(angle)]])


def _ground(camera: Floats, half_width: float) -> Floats:
    """Marks that stay put in space, so that a group is seen to travel while the camera follows it."""
    return (2 * half_width * _MARKS - camera[:2]) % (2 * half_width) - half_width


def _encode(frames: Iterable[memoryview], size: tuple[int, int], path: Path) -> None:
    """ffmpeg is run from here, since imageio-ffmpeg's own writer ignores its exit code."""
    source = f"-v error -f rawvideo -pix_fmt rgba -s {size[0]}x{size[1]} -r {_FRAMES_A_SECOND} -i -"
    film = "-c:v libx264 -pix_fmt yuv420p -crf 25 -preset ultrafast -threads 1 -movflags +faststart -f mp4"
    with replacing(path) as partial, tempfile.TemporaryFile() as log:
        try:
            command = [imageio_ffmpeg.get_ffmpeg_exe(), *source.split(), *film.split(), str(partial.absolute())]
            ffmpeg = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log)
        except (OSError, RuntimeError) as error:
            raise InputError(f"{path} was not written: ffmpeg could not be started ({error})") from None
        assert ffmpeg.stdin
        try:
            with suppress(BrokenPipeError), ffmpeg.stdin:
                ffmpeg.stdin.writelines(frames)
        finally:
            code = ffmpeg.wait()
        if code or not partial.exists() or not partial.stat().st_size:
            log.seek(0)
            ending = f"was stopped by signal {-code}" if code < 0 else f"exited with code {code}"
            said = log.read().decode(errors="replace").strip().splitlines()[:1]
            raise InputError(": ".join([f"{path} was not written", f"ffmpeg {ending}", *said]))


@styled()
def write_movie(path: Path, window: Trajectory, title: str, roles: Sequence[str] = ()) -> None:
    window = first_particles(while_anyone_moves(window), _MOST_PARTICLES)
    run = last_frames(window, MOVIE_FRAMES, watchable_stride(window, MOVIE_FRAMES))
    scene = stage(run, whole=bool(run.walls))
    headings = run.headings @ scene.axes
    figure = Figure(figsize=(4.8, 5.28), dpi=100)
    figure.set_layout_engine("none")
    canvas, axes = FigureCanvasAgg(figure), figure.add_axes((0.02, 0.02, 0.96, 0.96 / 1.1))
    (ground,) = axes.plot([], [], "+", color="#cccccc", markeredgewidth=0.8)
    particles = Particles(axes, run, scene.half_width, scale=1.8, roles=roles)
    draw_wall(axes, run, scene.positions[-1])
    set_stage(axes, scene.half_width)
    axes.set_title(title)
    canvas.draw()
    backdrop = canvas.copy_from_bbox(figure.bbox)  # only what moves is drawn again

    def frames() -> Iterator[memoryview]:
        for frame in range(len(run)):
            canvas.restore_region(backdrop)
            ground.set_data(_ground(scene.camera[frame], scene.half_width).T)
            particles.show(*(_on_screen(each[frame], frame / len(run)) for each in (scene.positions, headings)))
            for artist in (ground, particles.rods, particles.dots):
                axes.draw_artist(artist)
            yield canvas.buffer_rgba()

    _encode(frames(), canvas.get_width_height(), path)
