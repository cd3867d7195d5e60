"""Which entries of a mask are sites: those that the user chose, or else all but 0, with doubts."""

import math
import numbers
from collections.abc import Sequence

import numpy as np

from parallel_nesa.errors import InputError, note, option
from parallel_nesa.inputs.source import Source
from parallel_nesa.model.grids import check_sites_of_mask

from .raster import Raster

_MOST_LABELS = 16  # a mask with more is a map of many regions, or has soft edges
_LEAST_BACKGROUND = 0.05
# The largest numbers of their types, which mark pixels that were not labelled.
_VOID_LABELS = (2**7 - 1, 2**8 - 1, 2**15 - 1, 2**16 - 1, 2**31 - 1, 2**32 - 1)


def check_choice(threshold: object, labels: object) -> None:
    if threshold is not None and labels is not None:
        raise InputError(f"give either {option('threshold')} or {option('labels')}, not both")
    if threshold is not None and not _is_number(threshold):
        raise InputError(f"the threshold is {threshold!r}; give a number")
    is_list = isinstance(labels, Sequence | np.ndarray) and np.ndim(labels) == 1
    if labels is not None and not (is_list and np.size(labels) and all(map(_is_number, labels))):  # type: ignore[arg-type, call-overload]
        raise InputError(f"the labels are {labels!r}; give a list of numbers")


def from_threshold(source: Source, raster: Raster, threshold: float) -> np.ndarray:
    values = raster.values if raster.brightness is None else raster.brightness
    sites = _not_void(raster, values >= threshold)
    if not sites.any():
        raise source.error(f"its values reach only {np.nanmax(values):g}; give a lower threshold")
    return sites


def from_labels(source: Source, raster: Raster, labels: Sequence[float]) -> np.ndarray:
    sites = np.zeros(raster.values.shape, dtype=bool)
    for label in labels:
        if raster.values.dtype.kind == "f":  # to the digits that messages show
            margin = 1e-6 * abs(label)
            is_label = (raster.values >= label - margin) & (raster.values <= label + margin)
        else:
            is_label = raster.values == label
        if not _not_void(raster, is_label).any():
            found = _listed(raster, np.unique(raster.values[_not_void(raster, ~is_label)]))
            raise source.error(f"it has no label {label:g}; choose from {found}")
        sites |= is_label
    return sites


def all_but_zero(source: Source, raster: Raster) -> tuple[np.ndarray, str]:
    """The sites, and what to warn of. Refuses what is plainly no mask."""
    values = raster.values
    choose = f"choose the sites with {option('threshold')} or {option('labels')}"
    if raster.refusal:
        raise source.error(f"{raster.refusal}; {choose}")
    sites = _not_void(raster, values != 0)
    if not sites.any() and raster.is_void is not None and raster.is_void.any():
        raise source.error(f"all of it is 0, transparent or marked as no data; {choose}")
    with source.blamed():
        check_sites_of_mask(sites, f"crop it, or {choose}")  # before the costly tests below
    labels = np.unique(values[sites])
    if not np.isfinite(labels).all():
        raise source.error(f"it has NaN or infinite entries; set them to 0, or {choose}")

    background = 1 - np.count_nonzero(sites) / sites.size
    if len(labels) > _MOST_LABELS:
        signs = (_is_grainy(values, sites), background < _LEAST_BACKGROUND)
        if any(signs) if raster.is_picture else all(signs):
            raise source.error(
                f"with {len(labels):,} different values it looks like a photograph or a "
                f"measurement, not a mask; give {option('threshold')}"
            )
    if len(labels) > 1:
        found = f"has the values {_listed(raster, labels)}"
        if raster.is_picture and not background:
            raise source.error(f"no pixel is black, so all would be sites; it {found}, so {choose}")
        if doubt := _doubt_of_labels(raster, sites, labels):
            return sites, f"{found} besides 0, and all are sites. {doubt}"
        if not background:
            return sites, f"{found} but no 0, so every entry is a site; {choose}"
        note(f"{source.name} {found} besides 0, and all are sites")
    if raster.is_picture and background and _has_full_border(sites):
        return sites, (
            f"is black only inside, and black pixels are no sites; give {option('labels', [0])} "
            "if they should be"
        )
    return sites, ""


def _doubt_of_labels(raster: Raster, sites: np.ndarray, labels: np.ndarray) -> str:
    is_void_label = labels < 0
    if raster.brightness is None and labels[-1] in _VOID_LABELS:
        is_void_label[-1] = labels[-2] < labels[-1] / 4  # soft edges would fill the gap
    if is_void_label.any() and not is_void_label.all() and len(labels) <= _MOST_LABELS:
        void = _listed(raster, labels[is_void_label])
        rest = [float(f"{one:.7g}") if one % 1 else int(one) for one in labels[~is_void_label]]
        return f"{void} may mark what has no label; if so, give {option('labels', rest)}"
    heights = raster.values if raster.brightness is None else raster.brightness
    highest = heights[sites].max()
    if len(labels) > _MOST_LABELS or (labels % 1).any() or _is_faint_at_rim(heights, sites):
        half = option("threshold", float(f"{highest / 2:.6g}"))
        return f"They may be soft edges, of which even the faintest counts; if so, give {half}"
    return ""


def _is_faint_at_rim(heights: np.ndarray, sites: np.ndarray) -> bool:
    """Whether the lesser values lie beside the background, and far more so than the highest."""
    from scipy import ndimage

    is_rim = ~ndimage.minimum_filter(sites, size=3)[sites]
    is_faint = heights[sites] < heights[sites].max()
    return bool(is_faint.any() and is_rim[is_faint].mean() > 0.3 + is_rim[~is_faint].mean())


def _is_grainy(values: np.ndarray, sites: np.ndarray) -> bool:
    """Whether most sites differ from the next one, as they do not in a map of regions."""
    differs = np.zeros(values.shape, dtype=bool)
    differs[..., 1:] = values[..., 1:] != values[..., :-1]
    differs[..., 1:, :] |= values[..., 1:, :] != values[..., :-1, :]
    return bool(differs[sites].mean() > 0.5)


def _has_full_border(sites: np.ndarray) -> bool:
    return bool(sites[..., [0, -1]].all() and sites[..., [0, -1], :].all())


def _not_void(raster: Raster, chosen: np.ndarray) -> np.ndarray:
    if raster.is_void is not None:
        chosen[raster.is_void] = False
    return chosen


def _listed(raster: Raster, labels: np.ndarray) -> str:
    words = [
        f"{label:.7g}" if raster.brightness is None else f"{label:#08x}"
        for label in (
            *labels[: _MOST_LABELS - 1].tolist(),
            *labels[_MOST_LABELS - 1 :][-1:].tolist(),
        )
    ]
    if len(labels) > _MOST_LABELS:
        return f"{', '.join(words[:3])}, …, {words[-1]} ({len(labels):,} in all)"
    return ", ".join(words)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and math.isfinite(value)
