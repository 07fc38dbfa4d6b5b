"""A short film of a run."""

from pathlib import Path

import imageio_ffmpeg
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from flocksweep.clipping import first_particles, last_frames, watchable_stride, while_anyone_moves
from flocksweep.figures.particles import Particles, draw_wall, set_stage
from flocksweep.figures.scene import stage
from flocksweep.files import replacing
from flocksweep.trajectory import Floats, Trajectory

_FRAMES, _FRAMES_A_SECOND = 120, 20
_MOST_PARTICLES = 20_000
_SWAY = 0.5  # radians: a 3D group is turned this far each way, to show its depth
_GRID_LINES = 6


def _on_screen(vectors: Floats, progress: float) -> Floats:
    if vectors.shape[-1] == 2:
        return vectors
    angle = _SWAY * np.sin(2 * np.pi * progress)
    return vectors @ np.array([[1, 0], [0, np.cos(angle)], [0, np.sin(angle)]])


def _ground(camera: Floats, half_width: float) -> Floats:
    """Marks that stay put in space, so that a group is seen to travel while the camera follows it."""
    marks = np.linspace(0, 2 * half_width, _GRID_LINES, endpoint=False)
    return (np.stack(np.meshgrid(marks, marks), axis=-1).reshape(-1, 2) - camera[:2]) % (2 * half_width) - half_width


def write_movie(path: Path, window: Trajectory, title: str) -> None:
    window = first_particles(while_anyone_moves(window), _MOST_PARTICLES)
    run = last_frames(window, _FRAMES, watchable_stride(window, _FRAMES))
    scene = stage(run, whole=bool(run.arena))
    figure = Figure(figsize=(4.8, 5.28), dpi=100)
    figure.set_layout_engine("none")
    canvas, axes = FigureCanvasAgg(figure), figure.add_axes((0.02, 0.02, 0.96, 0.96 / 1.1))
    ground = axes.scatter([], [], marker="+", color="#cccccc", linewidths=0.8)
    particles = Particles(axes, run, scene.half_width, scale=1.8)
    draw_wall(axes, run, scene.positions[-1])
    set_stage(axes, scene.half_width)
    axes.set_title(title)
    canvas.draw()
    backdrop = canvas.copy_from_bbox(figure.bbox)  # only what moves is drawn again
    with replacing(path) as partial:
        options = ["-f", "mp4", "-preset", "veryfast", "-threads", "1", "-movflags", "+faststart"]
        encoder = imageio_ffmpeg.write_frames(
            str(partial.absolute()), canvas.get_width_height(), "rgba", fps=_FRAMES_A_SECOND, output_params=options
        )
        encoder.send(None)
        for frame in range(len(run)):
            canvas.restore_region(backdrop)
            ground.set_offsets(_ground(scene.camera[frame], scene.half_width))
            particles.show(*(_on_screen(each[frame], frame / len(run)) for each in scene[:2]))
            for artist in (ground, particles.rods, particles.dots):
                axes.draw_artist(artist)
            encoder.send(bytes(canvas.buffer_rgba()))
        encoder.close()
