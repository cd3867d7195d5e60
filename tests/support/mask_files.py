"""The bytes of mask files, as the usual libraries write them."""

import io
import warnings

import nibabel
import numpy as np
import tifffile
from PIL import Image

from parallel_nesa import read_mask


def written(write, *arguments, **options):
    stream = io.BytesIO()
    write(stream, *arguments, **options)
    return stream.getvalue()


def drawn(array, kind="PNG", palette=None, **options):
    image = Image.fromarray(array)
    if palette:
        image.putpalette(palette)
    return written(image.save, kind, **options)


def stack(pages, **options):
    rest = [Image.fromarray(page) for page in pages[1:]]
    return drawn(pages[0], "TIFF", save_all=True, append_images=rest, **options)


def tiff(*arrays, no_data=None, later=None, ome=None, **options):
    """The arrays after the first are written with the options `later`, if there are any."""
    stream = io.BytesIO()
    tags = [] if no_data is None else [("GDAL_NODATA", "s", 0, str(no_data), True)]
    with tifffile.TiffWriter(stream, ome=ome) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        for at, array in enumerate(arrays):
            file.write(array, extratags=tags, **(later if at and later else options))
    return stream.getvalue()


def nifti(array, kind=nibabel.Nifti1Image):
    return kind(array.astype(np.float32), np.eye(4)).to_bytes()


def read(folder, content, **options):
    (folder / "mask").write_bytes(content)
    return read_mask(folder / "mask", **options)
