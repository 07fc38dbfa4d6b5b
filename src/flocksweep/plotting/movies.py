"""A short movie of one run, as an MP4."""

import base64
import os
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import imageio_ffmpeg
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from flocksweep.plotting.framing import (
    MOST_PARTICLES,
    MOVIE_FRAMES,
    frame_scene,
    last_frames,
    sample_particles,
    watchable_stride,
    while_anyone_moves,
)
from flocksweep.plotting.style import literal_with_maths, styled
from flocksweep.plotting.trajectories import Particles, draw_background
from flocksweep.support.errors import InputError
from flocksweep.support.files import replacing
from flocksweep.trajectory import Floats, Trajectory

_FRAMES_PER_SECOND = 20
_SWAY = 0.5  # radians: a 3D group is turned this far each way, to show its depth
_GROUND_MARKS = np.indices((6, 6)).reshape(2, -1).T / 6  # in widths of the picture


def _on_screen(vectors: Floats, progress: float) -> Floats:
    """Project onto the screen. `progress` goes from 0 to 1 over the movie."""
    if vectors.shape[-1] == 2:
        return vectors
    angle = _SWAY * np.sin(2 * np.pi * progress)
    return vectors @ np.array([[1, 0], [0, np.cos(angle)], [0, np.sin(angle)]])


def _ground_marks(camera: Floats, half_width: float) -> Floats:
    """Return marks that are fixed in space, so that a group is seen to travel while the camera follows it."""
    return (2 * half_width * _GROUND_MARKS - camera[:2]) % (2 * half_width) - half_width


def _encode(frames: Iterable[memoryview], size: tuple[int, int], path: Path) -> None:
    """Run ffmpeg directly, because the writer of imageio-ffmpeg ignores ffmpeg's exit code."""
    source = f"-v error -f rawvideo -pix_fmt rgba -s {size[0]}x{size[1]} -r {_FRAMES_PER_SECOND} -i -"
    target = "-c:v libx264 -pix_fmt yuv420p -crf 25 -preset ultrafast -threads 1 -movflags +faststart -f mp4"
    with replacing(path) as partial, tempfile.TemporaryFile() as log:
        try:
            command = [imageio_ffmpeg.get_ffmpeg_exe(), *source.split(), *target.split(), str(partial.absolute())]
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
            first_line = log.read().decode(errors="replace").strip().splitlines()[:1]
            raise InputError(": ".join([f"{path} was not written", f"ffmpeg {ending}", *first_line]))


@styled()
def write_movie(path: Path, window: Trajectory, title: str, roles: Sequence[str] = ()) -> None:
    """Write the end of a run to an MP4 file. `roles` are those of all the runs that are shown together."""
    window = sample_particles(while_anyone_moves(window), MOST_PARTICLES)
    run = last_frames(window, MOVIE_FRAMES, watchable_stride(window, MOVIE_FRAMES))
    scene = frame_scene(run, whole=bool(run.walls))
    headings = run.headings @ scene.rotation

    figure = Figure(figsize=(4.8, 5.28), dpi=100)
    figure.set_layout_engine("none")
    canvas = FigureCanvasAgg(figure)
    ax = figure.add_axes((0.02, 0.02, 0.96, 0.96 / 1.1))
    (ground,) = ax.plot([], [], "+", color="#cccccc", markeredgewidth=0.8)
    particles = Particles(ax, run, scene.half_width, scale=1.8, roles=roles)
    draw_background(ax, run, scene)
    ax.set_title(title)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)  # only what moves is drawn again

    def frames() -> Iterator[memoryview]:
        for frame in range(len(run)):
            progress = frame / len(run)
            canvas.restore_region(background)
            ground.set_data(_ground_marks(scene.camera[frame], scene.half_width).T)
            particles.show(_on_screen(scene.positions[frame], progress), _on_screen(headings[frame], progress))
            for artist in (ground, particles.rods, particles.dots):
                ax.draw_artist(artist)
            yield canvas.buffer_rgba()

    _encode(frames(), canvas.get_width_height(), path)


class Movie:
    """An MP4 movie of a run, which plays in a notebook. `Trajectory.animate` returns one.

    Attributes
    ----------
    path : pathlib.Path or None
        The movie's file, if it was given one.
    data : bytes
        The contents of the MP4 file.
    """

    def __init__(self, run: Trajectory, path: str | os.PathLike[str] | None, title: str) -> None:
        self.path = None if path is None else Path(path).expanduser()
        if self.path and self.path.suffix.lower() != ".mp4":
            raise InputError(f"{path}: a movie is an MP4; give it the ending .mp4")
        with tempfile.TemporaryDirectory(prefix="flocksweep-") as folder:  # ffmpeg cannot write an MP4 to a pipe
            file = self.path or Path(folder, "movie.mp4")
            write_movie(file, run, literal_with_maths(title))
            self.data = file.read_bytes()

    def _repr_html_(self) -> str:
        source = f"data:video/mp4;base64,{base64.b64encode(self.data).decode()}"
        return f'<video src="{source}" width="400" controls autoplay loop muted playsinline></video>'

    def __repr__(self) -> str:
        return f"<Movie {self.path or 'in memory'}, {len(self.data) / 1000:,.0f} kB>"
