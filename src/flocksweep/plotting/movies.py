"""A short movie of one run, as an MP4."""

import base64
import os
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import imageio_ffmpeg
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from flocksweep.plotting.appearance import Appearance, draw_key
from flocksweep.plotting.framing import (
    MOST_PARTICLES,
    MOVIE_FRAMES,
    frame_scene,
    has_shaped_space,
    is_shown_whole,
    last_frames,
    sample_particles,
    watchable_stride,
    while_anyone_moves,
)
from flocksweep.plotting.scenery import Scenery
from flocksweep.plotting.style import literal_with_maths, styled
from flocksweep.plotting.trajectories import draw_frame, particle_artists, picture_size
from flocksweep.support.errors import InputError
from flocksweep.support.files import replacing
from flocksweep.trajectory import Floats, Trajectory

_FRAMES_PER_SECOND = 20
_SIDE = 460.8  # of a square picture, in pixels
_LEFT, _BELOW = 9.6, 10.56  # the margins
_TITLE, _KEY, _SCALE_BAR = 56.64, 110, 12  # the room for each
_DPI = 100
_GROUND_MARKS = np.indices((6, 6)).reshape(2, -1).T / 6  # in widths of the picture


def _movie_axes(aspect: float, has_key: bool, is_plain: bool) -> Axes:
    """Return the axes of a new figure, whose sides are even numbers of pixels, as H.264 needs."""
    width, height = picture_size(aspect, _SIDE)
    below = _BELOW if is_plain else _BELOW + _SCALE_BAR
    needed = max(width + (_KEY if has_key else 0), _SIDE) + 2 * _LEFT, below + height + _TITLE
    across, up = (2 * round(side / 2) for side in needed)
    nudge = 1e-9  # or rounding could lose a pixel
    figure = Figure(figsize=(across / _DPI + nudge, up / _DPI + nudge), dpi=_DPI)
    figure.set_layout_engine("none")
    return figure.add_axes((_LEFT / across, below / up, width / across, height / up))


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
            with suppress(OSError), ffmpeg.stdin:  # a broken pipe, which Windows calls an invalid argument
                ffmpeg.stdin.writelines(frames)
        finally:
            code = ffmpeg.wait()
        if code or not partial.exists() or not partial.stat().st_size:
            log.seek(0)
            ending = f"was stopped by signal {-code}" if code < 0 else f"exited with code {code}"
            first_line = log.read().decode(errors="replace").strip().splitlines()[:1]
            raise InputError(": ".join([f"{path} was not written", f"ffmpeg {ending}", *first_line]))


@styled()
def write_movie(path: Path, window: Trajectory, title: str, appearance: Appearance | None = None) -> None:
    """Write the end of a run to an MP4 file."""
    appearance = appearance or Appearance()
    window = sample_particles(while_anyone_moves(window), MOST_PARTICLES)
    run = last_frames(window, MOVIE_FRAMES, watchable_stride(window, MOVIE_FRAMES))
    scene = frame_scene(run, whole=is_shown_whole(run), diameter=appearance.widest(run))
    is_plain = appearance.is_plain(run)
    has_key = not is_plain and bool(appearance.scale or run.roles)

    ax = _movie_axes(scene.aspect, has_key, is_plain)
    canvas = FigureCanvasAgg(ax.figure)  # type: ignore[arg-type]
    (ground,) = ax.plot([], [], "+", color="#cccccc", markeredgewidth=0.8)
    ground.set_visible(not (has_shaped_space(run) or scene.is_tilted))
    particles = particle_artists(ax, run, scene, appearance, scale=1.8)
    scenery = Scenery(ax, run, scene)
    draw_frame(ax, run, scene, appearance)
    ax.set_title(title)
    if has_key:
        draw_key(ax, run, appearance)
    # Only what moves is drawn again.
    moving = sorted([*scenery.turning, *particles.artists], key=Artist.get_zorder)
    for artist in moving:
        artist.set_animated(True)
    canvas.draw()
    background = canvas.copy_from_bbox(ax.figure.bbox)

    def frames() -> Iterator[memoryview]:
        for frame in range(len(run)):
            view = scene.view(frame / len(run))
            canvas.restore_region(background)
            ground.set_data(_ground_marks(scene.camera[frame], scene.half_width).T)
            particles.show(frame, view)
            scenery.show(view)
            for artist in (ground, *moving):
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

    def __init__(
        self, run: Trajectory, path: str | os.PathLike[str] | None, title: str, appearance: Appearance | None = None
    ) -> None:
        self.path = None if path is None else Path(path).expanduser()
        if self.path and self.path.suffix.lower() != ".mp4":
            raise InputError(f"{path}: a movie is an MP4; give it the ending .mp4")
        with tempfile.TemporaryDirectory(prefix="flocksweep-") as folder:  # ffmpeg cannot write an MP4 to a pipe
            file = self.path or Path(folder, "movie.mp4")
            write_movie(file, run, literal_with_maths(title), appearance)
            self.data = file.read_bytes()

    def _repr_html_(self) -> str:
        source = f"data:video/mp4;base64,{base64.b64encode(self.data).decode()}"
        return f'<video src="{source}" width="400" controls autoplay loop muted playsinline></video>'

    def __repr__(self) -> str:
        return f"<Movie {self.path or 'in memory'}, {len(self.data) / 1000:,.0f} kB>"
