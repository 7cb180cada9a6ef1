"""Redraw the figures of the papers behind the built-in epidemic models, and recompute their numbers.

Each paper gets a folder of figures, and a table of its printed values beside ours.
"""

import argparse
from pathlib import Path

import matplotlib
from papers import abdelaziz, el_shahed, salman, selvam, yousef
from papers.studio import Studio

PAPERS = {
    "abdelaziz": abdelaziz,
    "salman": salman,
    "selvam": selvam,
    "yousef": yousef,
    "el-shahed": el_shahed,
}
MODELS = {paper.MODEL: name for name, paper in PAPERS.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "paper",
        nargs="?",
        default="all",
        choices=["all", *PAPERS, *MODELS],
        help="a paper, by its first author or its model (default: all)",
    )
    parser.add_argument(
        "-o", "--out", type=Path, default=Path("figures"), help="the output folder (default: figures)"
    )
    parser.add_argument("--quick", action="store_true", help="coarse grids and small pictures, as a check")
    arguments = parser.parse_args()
    matplotlib.use("agg")
    for name in PAPERS if arguments.paper == "all" else [MODELS.get(arguments.paper, arguments.paper)]:
        folder = arguments.out / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            parser.error(f"cannot make the folder {folder}: {error.strerror}")
        studio = Studio(PAPERS[name].MODEL, folder, arguments.quick)
        PAPERS[name].reproduce(studio)
        studio.write_values()


if __name__ == "__main__":
    main()
