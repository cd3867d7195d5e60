"""The time and the memory of reading large inputs, each in a process of its own."""

import subprocess
import sys
import tempfile
from argparse import Namespace
from pathlib import Path

import nibabel
import numpy as np
import tifffile
from common import Tables, ball
from PIL import Image

_READ = """
import re, time, parallel_nesa as nesa
try:
    outcome = f"{{nesa.{call}.n_edges:,}} edges"
except nesa.InputError as refusal:
    outcome = str(refusal).partition(": ")[2].partition(";")[0]
# Unlike getrusage's, this peak does not include the parent's.
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(time.process_time(), peak, outcome)
"""


def inputs(options: Namespace) -> Tables:
    with tempfile.TemporaryDirectory() as folder:
        _write_files(Path(folder))
        rows = [
            _read(Path(folder), call)
            for call in (
                "read_points('100000.csv', nearest=6)",
                "read_points('1000000.csv', nearest=6)",
                "read_points('1000000.csv', radius=1.4)",
                "read_mask('brain.nii.gz', 26)",
                "read_mask('512.nii.gz')",
                "read_mask('512-scaled.nii.gz')",
                "read_mask('512.tif')",
                "read_mask('11000.png')",
                "read_mask('180.nii.gz', 26)",
            )
        ]
    yield "reading, with the start of Python", rows


def _write_files(folder: Path) -> None:
    for count in (10**5, 10**6):
        points = np.random.default_rng(1).uniform(0, count**0.5, (count, 2))
        lines = (f"cell{at},{x:.4f},{y:.4f},25\n" for at, (x, y) in enumerate(points.tolist()))
        (folder / f"{count}.csv").write_text(
            "cell_id,x_centroid,y_centroid,area\n" + "".join(lines)
        )
    large = ball(512, 3).view(np.uint8)
    for name, mask in {
        "brain": np.pad(ball(150, 3), 16),
        "180": ball(180, 3),
        "512": large,
    }.items():
        nibabel.Nifti1Image(mask.view(np.uint8), np.eye(4)).to_filename(folder / f"{name}.nii.gz")
    scaled = nibabel.Nifti1Image(large, np.eye(4))
    scaled.header.set_slope_inter(0.5, 0)
    scaled.to_filename(folder / "512-scaled.nii.gz")
    tifffile.imwrite(folder / "512.tif", large, compression="zlib")
    Image.fromarray(ball(11_000, 2)).save(folder / "11000.png")


def _read(folder: Path, call: str) -> dict:
    program = _READ.format(call=call)
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=folder, text=True)
    seconds, kilobytes, outcome = printed.strip().split(maxsplit=2)
    return {"call": call, "CPU s": float(seconds), "MB": int(kilobytes) // 1000, "outcome": outcome}
