"""Each kind of mask file gives the lattice of its array, or names its fault."""

import argparse
import gzip
import io
import sys

import nibabel
import numpy as np
import pandas as pd
import pytest
from PIL import Image

from parallel_nesa import InputError, NesaWarning, lattice
from parallel_nesa.cli.model import build_model
from parallel_nesa.cli.model_options import add_model_options
from parallel_nesa.errors import naming_flags
from parallel_nesa.inputs.masks import picture
from parallel_nesa.inputs.masks.mask_file import read_mask
from parallel_nesa.sampling.machinery.team import Team

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def messages_name_flags():
    with naming_flags():
        yield


VOLUME = np.random.default_rng(1).random((3, 6, 7)) < 0.6
MASK = VOLUME[0]
GREY = 255 * MASK.astype(np.uint8)
NOISE = np.random.default_rng(2).integers(0, 256, (20, 20, 3), dtype=np.uint8)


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


def nifti(array, kind=nibabel.Nifti1Image):
    return kind(array.astype(np.float32), np.eye(4)).to_bytes()


def with_alpha(colour, alpha):
    return np.dstack([np.full_like(alpha, colour)] * 3 + [alpha])


FLAT = {
    "npy": written(np.save, MASK),
    "npy of regions": written(np.save, np.asfortranarray(MASK * np.arange(1, 8))),
    "png": drawn(GREY),
    "png of one bit": drawn(MASK),
    "png of 16 bits": drawn(256 * MASK.astype(np.uint16)),
    "png in blue": drawn(np.dstack([0 * GREY, 0 * GREY, GREY])),
    "png, white on nothing": drawn(with_alpha(255, GREY)),
    "png, black on nothing": drawn(with_alpha(0, GREY)),
    "png with a palette": drawn(GREY // 255, palette=[0, 0, 0, 128, 0, 0]),
    "png with a palette without black": drawn(GREY // 255, palette=[9, 9, 99, 128, 0, 0]),
    "tiff of floats": drawn(MASK.astype(np.float32) / 2, "TIFF"),
    # Pillow stores the inverse of what it is given under this tag.
    "tiff in which 0 is white": drawn(~MASK, "TIFF", tiffinfo={262: 0}),
    "text": written(np.savetxt, MASK),
    "text without spaces": written(np.savetxt, MASK, fmt="%d", delimiter=""),
    "csv in UTF-16": written(np.savetxt, MASK, fmt="%d", delimiter=";").decode().encode("utf-16"),
    "csv of truths": pd.DataFrame(MASK).to_csv().encode(),
    "csv without index": pd.DataFrame(1 * MASK).to_csv(index=False).encode(),
    "csv without header": pd.DataFrame(1 * MASK).to_csv(header=False).encode(),
    "csv from R": pd.DataFrame(1 * MASK).add_prefix("V").to_csv(index=False, quoting=2).encode(),
    "nifti of one slice": nifti(MASK[..., None]),
}
DEEP = {
    "npy": written(np.save, VOLUME),
    "tiff": stack(255 * VOLUME.astype(np.uint8), compression="tiff_lzw"),
    "nifti": gzip.compress(nifti(VOLUME[..., None])),
    "nifti-2": nifti(VOLUME, nibabel.Nifti2Image),
}
FAULTS = {
    "empty": (drawn(0 * GREY), "empty"),
    "no content": (b"", "no numbers"),
    "NaN": (written(np.save, np.where(MASK, 1, np.nan)), "NaN"),
    "NA": (b"1,NA,1\n1,1,0\n", "NaN"),
    "an empty corner": (b",1,1,0\n1,1,1,0\n0,1,1,1\n", "NaN"),
    "a photograph": (drawn(NOISE), "photograph"),
    "a measurement": (written(np.save, NOISE), "photograph or a measurement"),
    "jpeg": (drawn(GREY, "JPEG"), "JPEG"),
    "no black": (drawn(GREY | 1), "no pixel is black"),
    "a palette the other way": (drawn(GREY // 255, palette=[9, 9, 9, 0, 0, 0]), "palette"),
    "a cut picture": (drawn(NOISE)[:200], "no valid picture"),
    "unequal pages": (stack([GREY, GREY[1:]]), "differ in size"),
    "channels": (stack([GREY, GREY], description="ImageJ=1\nchannels=2"), "channels"),
    "a pickle": (written(np.save, np.array([[{}]])), "pickled"),
    "npy too large": (FLAT["npy"].replace(b"(6, 7), }       ", b"(600000, 7000)} "), "limit"),
    "a series": (nifti(np.ones((2, 2, 2, 5))), "5 volumes"),
    "a cut volume": (nifti(VOLUME)[:-9], "no valid NIfTI"),
    "ragged": (b"1 1 0\n1 1\n0 1 1\n", "line 2: it has 2 entries"),
    "a typing error": (b"1 1 0\n1 l 0\n", "line 2: 'l'"),
    "slices": (b"1 1\n1 0\n\n0 1\n1 1\n", "slices"),
    "a graph": (b"p edge 3 2\ne 1 2\ne 2 3\n", "first column"),
    "points": (b"x,y\n1,1\n1,2\n", "points"),
}


def read(folder, content, **options):
    (folder / "mask").write_bytes(content)
    return read_mask(folder / "mask", **options)


@pytest.mark.parametrize("content", FLAT.values(), ids=FLAT)
def test_every_kind_of_file_gives_the_mask(tmp_path, content):
    found = read(tmp_path, content)
    assert np.array_equal(found.mask, MASK)
    assert found == lattice.from_mask(MASK, 4)


@pytest.mark.parametrize("content", DEEP.values(), ids=DEEP)
def test_every_kind_of_volume_gives_the_mask(tmp_path, content):
    found = read(tmp_path, content, neighbours=18)
    assert np.array_equal(found.mask, VOLUME)
    assert found == lattice.from_mask(VOLUME, 18)


@pytest.mark.parametrize(("content", "message"), FAULTS.values(), ids=FAULTS)
def test_every_fault_is_named_in_one_line(tmp_path, content, message):
    with pytest.raises(InputError, match=f"mask[:,] .*{message}") as refusal:
        read(tmp_path, content)
    assert "\n" not in str(refusal.value)


def test_black_on_white_and_soft_edges_are_pointed_out(tmp_path):
    with pytest.warns(NesaWarning, match="invert"):
        read(tmp_path, drawn(np.pad(GREY, 1, constant_values=255)))
    soft = np.clip(100 * (30 - np.hypot(*np.mgrid[-40:40, -40:40])), 0, 255).astype(np.uint8)
    with pytest.warns(NesaWarning, match="faintest"):
        assert read(tmp_path, drawn(soft)).n_sites == np.count_nonzero(soft)


def test_a_picture_past_the_limit_is_not_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(picture, "MAX_MASK_CELLS", 100)
    for content in (drawn(NOISE)[:200], DEEP["tiff"]):  # unpacking the first would fail
        with pytest.raises(InputError, match="limit of 100 pixels"):
            read(tmp_path, content)


def test_nifti_without_nibabel_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "nibabel", None)
    with pytest.raises(InputError, match=r"\.\[nifti\]"):
        read(tmp_path, DEEP["nifti"])


def model(options):
    parser = argparse.ArgumentParser()
    add_model_options(parser)
    return build_model(parser.parse_args(f"{options} -q 3".split()), Team(None)).lattice


def test_the_options_reach_the_readers(here):
    (here / "m.png").write_bytes(FLAT["png"])
    (here / "g").write_text("w,a,b\n2,0,1\n3,1,1\n4,1,2\n")
    assert model("--mask m.png --neighbours 8") == lattice.from_mask(MASK, 8)
    assert model("-L 4 --neighbours 8") == lattice.square(4, neighbours=8)
    assert model(
        "--graph g --graph-format edgelist --columns a b --self-loops drop --weights ignore"
    ) == lattice.from_edges([(0, 1), (1, 2)])
    for options, message in {
        "--mask m.png --neighbours 6": "a 2D mask .* give 4 or 8",
        "--mask m.png --boundary open": "--boundary are for -L",
        "--graph g --neighbours 4": "are for -L or --mask",
        "-L 4 --weights ignore": "--weights are for --graph",
    }.items():
        with pytest.raises(InputError, match=message):
            model(options)
