"""Each kind of mask file gives the lattice of its array, or names its fault."""

import argparse
import gzip
import logging
import re
import sys

import imagecodecs
import nibabel
import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image
from scipy import ndimage
from scipy.io import savemat

from parallel_nesa import InputError, NesaWarning, lattice
from parallel_nesa.cli.model import build_model
from parallel_nesa.cli.model_options import add_model_options
from parallel_nesa.errors import naming_flags
from parallel_nesa.model import grids
from parallel_nesa.sampling.machinery.team import Team

from support.mask_files import drawn, nifti, read, stack, tiff, written

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def messages_name_flags():
    with naming_flags():
        yield


VOLUME = np.random.default_rng(1).random((5, 6, 7)) < 0.6
MASK = VOLUME[0]
GREY = 255 * MASK.astype(np.uint8)
IS_VOID = ~MASK & (np.arange(7) < 4)
NOISE = np.random.default_rng(2).integers(0, 256, (20, 20, 3), dtype=np.uint8)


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
    "png of 16-bit colours": imagecodecs.png_encode(
        np.dstack([MASK, 0 * MASK, 0 * MASK]).astype("u2")
    ),
    "png, black on a transparent grey": drawn(255 - GREY, transparency=255),
    "png with a transparent entry": drawn(
        1 - GREY // 255, palette=[9, 0, 0, 0, 9, 0], transparency=1
    ),
    "tiff of doubles": tiff(MASK.astype(float), compression="lzw"),
    "tiff with no data": tiff(np.where(IS_VOID, 255, MASK).astype("u1"), no_data=255),
    "tiff with no data for 0": tiff(np.where(MASK, 1, 65535).astype("u2"), no_data=65535),
    "tiff with NaN for no data": tiff(np.where(IS_VOID, np.nan, MASK), no_data="nan"),
    "tiff with the lowest float for no data": tiff(
        np.where(IS_VOID, np.finfo("f4").min, MASK).astype("f4"), no_data="-3.4028234663852886e+38"
    ),
    "tiff with a page of no data": tiff(
        np.where(IS_VOID, 7, GREY), ~IS_VOID, later={"subfiletype": 4, "photometric": "mask"}
    ),
    "tiff with overviews": tiff(GREY, GREY[::2, ::2], later={"subfiletype": 1}),
    "tiff in CMYK": written(Image.fromarray(GREY).convert("CMYK").save, "TIFF"),
    "mat": written(savemat, {"mask": MASK, "pixel_size": [0.5, 0.5], "name": "slide"}),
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
    "tiff, slice by slice": tiff(*VOLUME),
    "ImageJ's with one page": written(
        tifffile.imwrite, VOLUME.astype("u1"), imagej=True, truncate=True, metadata={"axes": "ZYX"}
    ),
    "ome": tiff(VOLUME.astype("u2"), ome=True, metadata={"axes": "ZYX"}),
    "mat": written(savemat, {"mask": VOLUME}, do_compression=True),
    "mgz": gzip.compress(nibabel.MGHImage(VOLUME.astype("u1"), np.eye(4)).to_bytes()),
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
    "channels": (stack([GREY, GREY], description="ImageJ=1\nimages=2\nchannels=2"), "channels"),
    "ome with channels": (
        tiff(np.ones((3, 2, 6, 7), "u1"), ome=True, metadata={"axes": "ZCYX"}),
        "axes are Z = 3, C = 2",
    ),
    "a cut stack": (DEEP["ImageJ's with one page"][:-60], "no valid TIFF"),
    "only no data": (tiff(GREY, no_data=255), "marked as no data"),
    "two matrices": (written(savemat, {"image": NOISE, "mask": MASK}), "has image, mask"),
    "a new MATLAB file": (b"MATLAB 7.3 MAT-file", "-v7"),
    "nrrd": (b"NRRD0004\ntype: uchar\n", "this is NRRD"),
    "a deep ppm": (b"P3 2 1 1000 1 1 1 9 9 9", "16 bits"),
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
    with pytest.warns(NesaWarning, match="black only inside"):
        read(tmp_path, drawn(np.pad(GREY, 1, constant_values=255)))
    soft = np.clip(100 * (30 - np.hypot(*np.mgrid[-40:40, -40:40])), 0, 255).astype(np.uint8)
    with pytest.warns(NesaWarning, match="faintest"):
        assert read(tmp_path, drawn(soft)).n_sites == np.count_nonzero(soft)


BALL = np.hypot(*np.mgrid[-9:10, -9:10]) < 6.5
SOFT = ndimage.uniform_filter(BALL.astype(float), 3).round(3)
SOFT_BYTES = np.rint(255 * SOFT).astype("u1")
THREE = VOLUME[:3]
RGB = np.moveaxis(THREE, 0, -1)
# What is pointed out or refused, the option that the message offers, and what that has to give.
REMEDIES = {
    "soft edges": (drawn(SOFT_BYTES), "--threshold", SOFT >= 0.5),
    "soft edges in the alpha": (drawn(with_alpha(200, SOFT_BYTES)), "--threshold", SOFT >= 0.5),
    "soft edges in colour": (
        drawn(np.dstack([SOFT_BYTES, 0 * SOFT_BYTES, SOFT_BYTES // 2])),
        "--threshold",
        SOFT >= 0.5,
    ),
    "a resampled volume": (nifti(SOFT[..., None]), "--threshold", SOFT >= 0.5),
    "a void label of -1": (written(np.save, np.where(IS_VOID, -1, MASK)), "--labels", MASK),
    "a void label of 255": (
        drawn(np.where(IS_VOID, 255, MASK * (1 + np.arange(7) % 2)).astype("u1")),
        "--labels",
        MASK,
    ),
    "black on white": (drawn(np.uint8(255) * ~BALL), "--labels", BALL),
    "three slices taken for colours": (tiff(THREE.astype("u1")), "--channels slices", THREE),
    "three planes that are colours": (tiff(THREE.astype("u1")), "--channels colours", THREE.any(0)),
    "colours taken for slices": (written(np.save, RGB), "--channels colours", THREE.any(0)),
    "colours first": (written(np.save, THREE), "--channels colours", THREE.any(0)),
    "three slices": (written(np.save, RGB), "--channels slices", RGB),
    "bands": (
        tiff(VOLUME, photometric="minisblack", planarconfig="separate"),
        "--channels slices",
        VOLUME,
    ),
}


@pytest.mark.parametrize(("content", "remedy", "mask"), REMEDIES.values(), ids=REMEDIES)
def test_the_option_that_a_message_offers_gives_the_mask_in_silence(here, content, remedy, mask):
    with pytest.raises((InputError, NesaWarning)) as message:
        read(here, content)
    offered = re.search(rf"{remedy}( [-\d.]+)*", str(message.value))[0]
    assert np.array_equal(model(f"--mask mask {offered}").mask, mask)


@pytest.mark.parametrize(
    ("fault", "options"),
    [
        ("NaN", {"threshold": 0.5}),
        ("NaN", {"labels": [1]}),
        ("jpeg", {"threshold": 128}),
        ("no black", {"labels": [255]}),
        ("a palette the other way", {"labels": [1]}),
    ],
)
def test_a_choice_of_the_sites_ends_a_refusal(tmp_path, fault, options):
    content, _ = FAULTS[fault]
    with pytest.raises(InputError, match="--threshold or --labels"):
        read(tmp_path, content)
    assert np.array_equal(read(tmp_path, content, **options).mask, MASK)


def test_several_values_are_named_and_can_be_chosen_from(here, caplog):
    regions = np.pad(np.arange(1, 4).repeat(5) * np.ones((9, 1), int), 2)
    colours = np.array([[0, 0, 0], [255, 0, 0], [0, 128, 0], [0, 0, 200]], "u1")[regions]
    caplog.set_level(logging.INFO, "parallel_nesa")
    assert read(here, written(np.save, regions)).n_sites == 135
    assert "has the values 1, 2, 3" in caplog.text
    assert np.array_equal(model("--mask mask --labels 1 3").mask, regions % 2)
    assert np.array_equal(read(here, drawn(colours), labels=[0x008000]).mask, regions == 2)
    assert np.array_equal(model("--mask mask --labels 0xff0000").mask, regions == 1)
    for options, message in {
        "--labels 7": "no label 7; choose from 0x000000, 0x0000c8, 0x008000, 0xff0000",
        "--threshold 256": "reach only 255",
        "--threshold 1 --labels 1": "not both",
        "--threshold nan": "give a number",
    }.items():
        with pytest.raises(InputError, match=message):
            model(f"--mask mask {options}")


def test_a_volume_that_was_scaled_to_bytes_keeps_its_zeros(tmp_path):
    values = VOLUME * np.resize([-3.0, 1.7], 7)
    content = nibabel.Nifti1Image(values, np.eye(4), dtype="u1").to_bytes()
    assert np.asarray(nibabel.Nifti1Image.from_bytes(content).dataobj).all()
    with pytest.warns(NesaWarning, match="has the values"):
        assert np.array_equal(read(tmp_path, content).mask, VOLUME)


def test_a_picture_past_the_limit_is_not_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(grids, "MAX_MASK_CELLS", 100)
    for content in (drawn(NOISE)[:200], DEEP["tiff"], DEEP["nifti-2"][:-9], DEEP["mat"]):
        with pytest.raises(InputError, match="entries are past the limit of 100"):
            read(tmp_path, content)


@pytest.mark.parametrize(("limit", "name"), [("MAX_SITES", "sites"), ("MAX_EDGES", "edges")])
@pytest.mark.parametrize("neighbours", [6, 18, 26])
def test_a_mask_past_a_limit_is_refused_for_that_before_its_edges_are_listed(
    tmp_path, monkeypatch, limit, name, neighbours
):
    count = getattr(lattice.from_mask(VOLUME, neighbours), f"n_{name}")
    monkeypatch.setattr(f"parallel_nesa.model.lattice.{limit}", count - 1)
    monkeypatch.delattr(grids, "_edges")
    with pytest.raises(InputError, match=f"mask: {count} {name} are past the limit"):
        read(tmp_path, DEEP["nifti"], neighbours=neighbours)


@pytest.mark.slow
def test_a_brain_at_one_millimetre_fits_with_26_neighbours():
    x, y, z = np.ogrid[-91:91, -109:109, -91:91]
    brain = lattice.from_mask((x / 72) ** 2 + (y / 88) ** 2 + (z / 72) ** 2 < 1, 26)
    assert brain.n_sites > 1_900_000
    assert 12.7 < brain.n_edges / brain.n_sites < 13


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
