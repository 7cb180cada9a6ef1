"""The wheel holds all that a sweep needs."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

import fracbif


def test_the_wheel_sweeps_outside_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(Path(__file__).parents[1])).build(
        directory=str(tmp_path), versions=["standard"]
    )
    site = tmp_path / "site"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    program = (
        "import fracbif.cli, fracbif_kernels\n"
        f"assert all(m.__file__.startswith({str(site)!r}) for m in (fracbif, fracbif_kernels))\n"
        "fracbif.cli.main()"
    )
    sweep = ["sweep", "si", "--study", "atlas", "--vary", "h=6.5:10:20", "--plot", "atlas.png"]
    env = os.environ | {"PYTHONPATH": str(site)}
    subprocess.run([sys.executable, "-c", program, *sweep], cwd=tmp_path, env=env, check=True)
    assert fracbif.load(tmp_path / "si-atlas.h5").shape == (20, 1024)
    assert (tmp_path / "atlas.png").read_bytes().startswith(b"\x89PNG")
