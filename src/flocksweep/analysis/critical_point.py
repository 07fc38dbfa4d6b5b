"""The tables `critical_point` and `finite_size`, from the moments of the alignment that each run stores."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from flocksweep.analysis.scaling import (
    FEWEST_RUNS,
    QUANTITIES,
    Curve,
    Scaling,
    finite_size_scaling,
    interval,
    pooled_curve,
)
from flocksweep.study.columns import MOMENTS
from flocksweep.study.finite_size import FEWEST_SIZES, FEWEST_VALUES, Facet, facets
from flocksweep.study.runs import KeyColumns, Runs
from flocksweep.study.study import Study

_NAMES_IN_WORDS = {"gamma_over_nu": "gamma/nu", "beta_over_nu": "beta/nu"}
_MEASURE_RANGES = {"alignment": (0, 1), "susceptibility": (0, np.inf), "binder_cumulant": (-np.inf, 2 / 3)}


def estimates_in_words(rows: list[dict[str, Any]], control: str, names: dict[str, str] = _NAMES_IN_WORDS) -> list[str]:
    """Word each row of the table `critical_point` that has an estimate, as in `beta/nu = 0.12 (0.11 to 0.14)`."""
    texts = []
    for row in rows:
        if math.isnan(row["estimate"]):
            continue
        width = row["high"] - row["low"]
        decimals = max(1 - math.floor(math.log10(width)), 0) if width > 0 else 3  # two digits of the interval's width
        estimate, low, high = (f"{row[name]:z.{decimals}f}" for name in ("estimate", "low", "high"))
        texts.append(f"{names.get(row['quantity'], f'critical {control}')} = {estimate} ({low} to {high})")
    return texts


class CriticalPoints:
    """Gathers each run's moments from batches of rows, and then estimates the critical point of each facet."""

    def __init__(self, study: Study, runs: Runs) -> None:
        assert study.critical_point
        self._study = study
        self._control = study.critical_point.control
        self._moments = np.full((study.point_count, runs.most, 3), np.nan)
        self._runs_without_moments = 0
        self._findings: list[str] = []
        self._notes: list[str] = []

    def add(self, rows: pa.Table) -> None:
        """Take in the rows of some runs."""
        is_stable = ~rows["unstable"].to_numpy()
        moments = np.full((len(rows), 3), np.nan)
        for index, name in enumerate(("alignment", *MOMENTS)):
            if name in rows.column_names:  # runs that were kept from older code lack the higher moments
                moments[:, index] = rows[name].cast(pa.float64()).to_numpy()
        self._runs_without_moments += int((is_stable & np.isnan(moments).any(axis=1)).sum())
        moments[~is_stable] = np.nan
        self._moments[rows["point"].to_numpy(), rows["replicate"].to_numpy()] = moments

    def _curve(self, size: float, points: dict[float, int], fewest_runs: int) -> Curve:
        """Pool one size's runs, at those of its points that have at least so many."""
        usable = {}
        for value, point in points.items():
            of_runs = self._moments[point][np.isfinite(self._moments[point]).all(axis=1)]
            if len(of_runs) >= fewest_runs and of_runs.any():
                usable[value] = of_runs
        # The seed is the size's, so that other sizes and facets of the study do not change these resamples.
        rng = np.random.default_rng(np.float64(size).view(np.uint64))
        return pooled_curve(size, np.array(list(usable), float), list(usable.values()), rng)

    def _density_varies(self, facet: Facet) -> bool:
        """Return whether particles with a finite reach are more crowded at one size than at another."""
        densities: dict[float, list[float]] = {}
        for curve in facet.points.values():
            for value, point in curve.items():
                parameters = dict(self._study.parameters_at(point))
                box = parameters.get("box")
                if box and parameters.get("radius"):
                    sides = [box, parameters.get("box_y") or box, parameters.get("box_z") or box]
                    volume = math.prod(sides[: parameters["dimensions"]])
                    densities.setdefault(value, []).append(parameters["n"] / volume)
        return any(max(each) > 1.1 * min(each) for each in densities.values())

    def _scaling(self, facet: Facet, dimensions: int) -> Scaling:
        curves = [self._curve(size, points, FEWEST_RUNS) for size, points in facet.points.items()]
        left_out = sum(map(len, facet.points.values())) - sum(len(curve.control) for curve in curves)
        curves = [curve for curve in curves if len(curve.control) >= FEWEST_VALUES]
        if len(curves) < FEWEST_SIZES or max(c.control[0] for c in curves) >= min(c.control[-1] for c in curves):
            scaling = Scaling(note=f"there is no estimate, since too few points have {FEWEST_RUNS} usable replicates")
            left_out = 0
        else:
            scaling = finite_size_scaling(curves, dimensions)
        notes = [scaling.note] if scaling.note else []
        if left_out:
            notes.append(f"points with fewer than {FEWEST_RUNS} usable replicates are left out ({left_out:,})")
        if self._runs_without_moments:
            count = f"{self._runs_without_moments:,}"
            notes.append(f"runs are left out that have no alignment, or were kept from older code ({count})")
        if self._density_varies(facet):
            notes.append("the density differs between the sizes, so they are not one system; derive the box from n")
        return scaling._replace(note="; ".join(notes))

    def _pooled_rows(self, facet: Facet, dimensions: int, scaling: Scaling) -> Iterator[dict[str, Any]]:
        """Yield a row of the table `finite_size` for each point that has a usable run."""
        for size, points in facet.points.items():
            curve = self._curve(size, points, fewest_runs=1)
            length = size ** (1 / dimensions)
            columns: dict[str, Any] = {"runs": curve.runs}
            for name, limits in _MEASURE_RANGES.items():
                values = getattr(curve, name)
                ends = np.where(curve.runs >= FEWEST_RUNS, np.clip(interval(values, curve.runs), *limits), np.nan)
                columns |= {name: values[0], f"{name}_low": ends[0], f"{name}_high": ends[1]}
            columns |= {
                "scaled_control": (curve.control - scaling.critical_value.value) * length**scaling.one_over_nu,
                "scaled_alignment": curve.alignment[0] * length**scaling.beta_over_nu.value,
                "scaled_susceptibility": curve.susceptibility[0] / length**scaling.gamma_over_nu.value,
            }
            for index, value in enumerate(curve.control):
                row = {name: values[index].item() for name, values in columns.items()}
                yield {"point": points[value], "length": length} | row | {"one_over_nu": scaling.one_over_nu}

    def tables(self, keys: KeyColumns) -> dict[str, pa.Table]:
        """Return the two tables by name, once all rows have been added."""
        estimates: list[dict[str, Any]] = []
        pooled: list[dict[str, Any]] = []
        for facet in facets(self._study):
            first_curve = next(iter(facet.points.values()))
            dimensions = self._study.parameters_at(min(first_curve.values())).dimensions
            scaling = self._scaling(facet, dimensions)
            rows = []
            for quantity in QUANTITIES:
                value, low, high, _ = getattr(scaling, quantity)
                rows.append({"quantity": quantity, "estimate": value, "low": low, "high": high, "note": scaling.note})
            estimates += [facet.keys | row for row in rows]
            pooled += self._pooled_rows(facet, dimensions, scaling)

            where = f" at {facet.name}" if facet.keys else ""
            self._findings.append((", ".join(estimates_in_words(rows, self._control)) or "no critical point") + where)
            if scaling.note:
                self._notes.append(f"critical_point{where}: {scaling.note}")
        points = np.array([row.pop("point") for row in pooled], int)
        finite_size = pa.table(keys.of_points(points) | pa.Table.from_pylist(pooled).to_pydict())
        return {"critical_point": pa.Table.from_pylist(estimates), "finite_size": finite_size}

    @property
    def finding(self) -> str:
        """The estimates in one line, once the tables are made."""
        if len(self._findings) > 2:
            return f"{self._findings[0]}; the table critical_point has {len(self._findings) - 1:,} more"
        return "; ".join(self._findings)

    def warnings(self) -> list[str]:
        """Return a line for each facet that has a note, once the tables are made."""
        return self._notes
