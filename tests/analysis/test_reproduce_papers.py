"""The script that redraws the papers, in its quick mode."""

import csv
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

SCRIPTS = Path(__file__).parents[2] / "scripts"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("papers")
    command = [sys.executable, SCRIPTS / "reproduce_papers.py", "--quick", "-o", out]
    finished = subprocess.run(command, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return out


@pytest.mark.parametrize(
    ("paper", "figure", "quantity", "value"),
    [
        ("abdelaziz", "fig5-portraits", "h = 2.82", "period 32"),
        ("salman", "fig1-stability-region", "alpha = 0.85: period 2 from R0", "96.80720498"),
        ("selvam", "fig4-series", "beta = 0.85", "period 2, S < 0"),
        ("yousef", "fig2-portraits", "Figure 1: Neimark-Sacker at alpha", "0.79653571"),
        ("el-shahed", "with-and-without-memory", "largest change of the total, as printed", "0.58"),
    ],
)
def test_figures_and_values(folder, paper, figure, quantity, value):
    assert (folder / paper / f"{figure}.png").exists()
    for path in (folder / paper).glob("*.png"):
        with Image.open(path) as picture:
            assert (
                np.ptp(np.asarray(picture.convert("RGB")), axis=2).max() > 50
            )  # something is drawn in colour
    with (folder / paper / "values.csv").open(encoding="utf-8") as stream:
        assert {row["quantity"]: row["fracbif"] for row in csv.DictReader(stream)}[quantity] == value


def test_the_script_uses_only_the_public_api():
    import fracbif

    sources = [path.read_text(encoding="utf-8") for path in (SCRIPTS / "papers").glob("*.py")]
    used = {name for source in sources for name in re.findall(r"\bfracbif\.(\w+)", source)}
    assert {"analyze", "sweep", "plot", "orbit"} <= used <= set(fracbif.__all__)
