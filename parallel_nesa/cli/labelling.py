"""The commands for hidden Potts models, on any number of ranks."""

from argparse import Namespace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from parallel_nesa.api import evidence as evidence_api
from parallel_nesa.api import marginals as marginals_api
from parallel_nesa.api.folders import Stopped
from parallel_nesa.errors import InputError
from parallel_nesa.sampling.machinery.joining import join
from parallel_nesa.storage.exports import save_array, save_table
from parallel_nesa.storage.output import check_output
from parallel_nesa.tables.table import Table

from .model import build_model, build_models
from .printing import print_json, print_rows, say
from .status import DONE, RESUMABLE

_ARRAYS = (".npy", ".nii", ".nii.gz")
_PICTURES = (".png", ".pdf", ".svg")


def evidence(arguments: Namespace) -> int:
    with join() as team:
        models = team.on_each(lambda: build_models(arguments, arguments.field, team))
    options = {name: getattr(arguments, name) for name in ("beta_max", "error", "seed", "output")}
    try:
        found = [evidence_api.evidence(model, progress=True, **options) for model in models]
    except Stopped as stop:
        say(str(stop))
        return RESUMABLE
    if not team.is_root:
        return DONE

    from parallel_nesa.plotting.labelling import draw_evidence
    from parallel_nesa.plotting.style import save_figure

    names = np.array([str(path) for path in arguments.field])
    comparison = Table(
        field=names,
        **{key: np.array([one.summary[key] for one in found]) for key in found[0].summary},
    )
    curves = Table(
        field=names.repeat(len(found[0]["beta"])),
        **{key: np.concatenate([one[key] for one in found]) for key in found[0]},
    )
    folder = arguments.output
    save_table(comparison, folder / "comparison.csv", force=True)
    save_table(curves, folder / "evidence.csv", force=True)
    save_figure(draw_evidence(found, names.tolist()), folder / "evidence.png", force=True)
    if arguments.format == "json":
        print_json({"rows": comparison.rows()})
    else:
        print_rows(comparison, arguments.format)
    say(
        "note: the parameters of the classes are taken as given; if they were fitted to these "
        "data, that favours more classes\n"
        f"wrote comparison.csv, evidence.csv and evidence.png in {folder}"
    )
    return DONE


def marginals(arguments: Namespace) -> int:
    paths = _outputs(arguments.output)
    with join() as team:
        model = team.on_each(lambda: build_model(arguments, team))
        for path in paths:
            team.on_root(partial(check_output, path, arguments.force))
        affine = team.on_root(lambda: _affine(arguments, model.lattice.shape_of_array))
    found = marginals_api.marginals(
        model, arguments.beta, arguments.error, arguments.seed, progress=True
    )
    if not team.is_root:
        return DONE
    if len(paths) == 1:
        from parallel_nesa.plotting.labelling import draw_labels
        from parallel_nesa.plotting.style import save_figure

        save_figure(draw_labels(found), paths[0], arguments.force)
    else:
        arrays = [found.shaped(found.probability), found.shaped(found.error)]
        if affine is not None and arrays[0].ndim == 3:  # NIfTI has the classes on its fourth axis
            arrays = [array[:, :, None] for array in arrays]
        for path, array in zip(paths, [*arrays, found.labels.astype(np.int16)], strict=True):
            save_array(array, path, arguments.force, affine)
    say(f"largest error: {found.error.max():.2g}\nwrote {', '.join(map(str, paths))}")
    return DONE


def _outputs(path: Path) -> list[Path]:
    """That of a picture, or those of the probabilities, their errors and the labels."""
    if path.suffix.lower() in _PICTURES:
        return [path]
    for ending in _ARRAYS:
        if path.name.lower().endswith(ending):
            stem = path.name[: -len(ending)]
            return [
                path,
                *(path.with_name(f"{stem}-{part}{ending}") for part in ("error", "labels")),
            ]
    raise InputError(f"{path} names no known format; end it in .npy, .nii.gz or .png")


def _affine(arguments: Namespace, shape: tuple[int, ...] | None) -> np.ndarray | None:
    """For a NIfTI, that of the mask or else the field. Checks that the output suits the sites."""
    from parallel_nesa.inputs.masks.volume import read_affine
    from parallel_nesa.inputs.source import Source

    name = arguments.output.name.lower()
    if name.endswith(".npy"):
        return None
    if shape is None and (arguments.points is None or not name.endswith(_PICTURES)):
        raise InputError("the sites of this lattice fill no picture or volume; write a .npy file")
    if name.endswith(_PICTURES):
        return None
    if find_spec("nibabel") is None:
        raise InputError('NIfTI needs nibabel; pip install ".[nifti]", or nibabel')
    found = (read_affine(Source(path)) for path in (arguments.mask, arguments.field) if path)
    return next((affine for affine in found if affine is not None), np.eye(4))
