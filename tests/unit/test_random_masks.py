"""Random masks in every mode and type that the writers offer. None may be misread in silence."""

import gzip
import warnings

import nibabel
import numpy as np
import pytest
import tifffile
from hypothesis import event, given, reject, settings
from hypothesis import strategies as st
from PIL import Image

from parallel_nesa import InputError

from support.mask_files import read, tiff, written

TYPES = ["?", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8", "c8", ">u2", ">f4"]
seeds = st.integers(0, 2**32)


def random_mask(seed, *depth):
    rng = np.random.default_rng(seed)
    mask = rng.random((*depth, *rng.integers(3, 12, 2))) < rng.uniform(0.3, 0.8)
    mask[..., 0, :2] = True
    mask[..., -1, -1] = False
    return mask


def outcome(folder, write, mask):
    """Fails on a misreading that draws no warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            content = write()
        except Exception:  # the writer does not offer this
            reject()
        caught.clear()
        try:
            found = read(folder.getbasetemp(), content)
        except InputError:
            return "refused"
    if caught:
        return "warned"
    assert np.array_equal(found.mask, mask)
    return "read"


def a_value(dtype, which):
    dtype = np.dtype(dtype)
    if dtype.kind in "iu":
        return [1, np.iinfo(dtype).max, np.iinfo(dtype).min or 2 ** (8 * dtype.itemsize - 1)][which]
    return [1, 0.25, -3][which]


PILLOW = {
    "PNG": ["1", "L", "LA", "P", "I;16", "RGB", "RGBA"],
    "TIFF": [
        "1",
        "L",
        "LA",
        "P",
        "PA",
        "I",
        "I;16",
        "I;16B",
        "F",
        "RGB",
        "RGBA",
        "RGBX",
        "CMYK",
        "YCbCr",
        "LAB",
    ],
    "BMP": ["1", "L", "P", "RGB", "RGBA"],
    "GIF": ["1", "L", "LA", "P", "RGB", "RGBA"],
    "PPM": ["1", "L", "I", "I;16", "F", "RGB", "RGBA"],
    "JPEG": ["L", "RGB"],
    "WEBP": ["RGB"],
}
COMPRESSIONS = [
    None,
    "tiff_lzw",
    "packbits",
    "tiff_adobe_deflate",
    "group3",
    "group4",
    "tiff_ccitt",
    "jpeg",
]


@pytest.mark.parametrize(("kind", "mode"), [(k, mode) for k in PILLOW for mode in PILLOW[k]])
@settings(max_examples=12)
@given(seeds, st.sampled_from([1, 128, 255]), st.sampled_from(COMPRESSIONS), st.booleans())
def test_pillows_pictures(tmp_path_factory, kind, mode, seed, grey, compression, on_nothing):
    mask = random_mask(seed)
    if mode in ("1", "P", "PA", "LAB") or kind == "GIF":
        grey = 255  # these would round a faint grey away
    if compression in ("group3", "group4", "tiff_ccitt") and mode != "1":
        compression = None
    if compression == "jpeg" and mode not in ("L", "RGB"):
        compression = None

    def write():
        image = Image.fromarray((grey * mask).astype("u1"))
        image = image.convert("RGB").convert(mode) if mode in ("LAB", "P") else image.convert(mode)
        if on_nothing and mode in ("LA", "RGBA", "PA"):
            image.putalpha(Image.fromarray(np.uint8(255) * mask))
        return written(image.save, kind, **({"compression": compression} if kind == "TIFF" else {}))

    found = outcome(tmp_path_factory, write, mask)
    is_lossy = kind in ("JPEG", "WEBP") or (kind, compression) == ("TIFF", "jpeg")
    has_any_palette = kind == "GIF" and mode.startswith("RGB")  # white may be its entry 0
    assert found == "read" or is_lossy or has_any_palette or mode in ("LAB", "YCbCr")


@settings(max_examples=400)
@given(
    seeds,
    st.sampled_from([(), (2,), (3,), (4,), (5,)]),
    st.sampled_from(TYPES),
    st.integers(0, 2),
    st.sampled_from([None, "zlib", "lzw", "packbits", "lzma", "zstd"]),
    st.sampled_from(
        [
            {},
            {"metadata": None, "photometric": "minisblack"},
            {"photometric": "minisblack"},
            {"photometric": "miniswhite"},
            {"photometric": "minisblack", "planarconfig": "separate"},
            {"photometric": "minisblack", "tile": (16, 16), "bigtiff": True, "byteorder": ">"},
            {"imagej": True},
            {"ome": True},
        ]
    ),
)
def test_tifffiles_stacks(tmp_path_factory, seed, depth, dtype, which, compression, options):
    mask = random_mask(seed, *depth)
    array = (mask * np.array(a_value(dtype, which), dtype)).astype(dtype)
    found = outcome(
        tmp_path_factory,
        lambda: written(tifffile.imwrite, array, compression=compression, **options),
        mask,
    )
    event(found)
    is_plain = "photometric" in options and "planarconfig" not in options
    assert found == "read" or dtype == "c8" or (depth and not is_plain)


@given(seeds, st.sampled_from(["u1", "u2", "f4"]), st.integers(0, 2), st.booleans(), st.booleans())
def test_tifffiles_colours(tmp_path_factory, seed, dtype, channel, has_alpha, is_planar):
    mask = random_mask(seed, 5)
    samples = np.zeros((*mask.shape, 3 + has_alpha), dtype)
    samples[..., channel] = 1 if has_alpha else mask
    samples[..., 3:] = mask[..., None]
    options = {"photometric": "rgb", "planarconfig": "separate" if is_planar else "contig"}
    array = np.moveaxis(samples, -1, 1) if is_planar else samples
    assert outcome(tmp_path_factory, lambda: tiff(array, **options), mask) == "read"


@settings(max_examples=200)
@given(
    seeds,
    st.sampled_from([nibabel.Nifti1Image, nibabel.Nifti2Image, nibabel.MGHImage]),
    st.sampled_from(TYPES[1:]),
    st.sampled_from([None, "u1", "i2", "i4", "f4"]),
    st.integers(0, 2),
    st.integers(2, 5),
)
def test_nibabels_volumes(tmp_path_factory, seed, kind, dtype, stored_as, which, depth):
    mask = random_mask(seed, depth)

    def write():
        array = (mask * np.array(a_value(dtype, which), dtype)).astype(dtype)
        if kind is nibabel.MGHImage:  # which cannot scale, and so would round
            return gzip.compress(kind(array, np.eye(4)).to_bytes())
        return kind(array, np.eye(4), dtype=stored_as or dtype).to_bytes()

    assert outcome(tmp_path_factory, write, mask) == "read" or dtype == "c8"
