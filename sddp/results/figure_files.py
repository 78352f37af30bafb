"""The figures in a result's folder, which must not outlast the result that they show."""

from pathlib import Path

FIGURES = "figures"
# It stands in each figure's metadata, and tells ours from files that a user put beside them.
FIGURE_MARK = "sddp-energy report figure"


def remove_figures(folder: Path) -> None:
    for path in [*folder.glob(f"{FIGURES}/*.png"), *folder.glob(f"{FIGURES}/*.pdf")]:
        if path.is_file() and FIGURE_MARK.encode() in path.read_bytes():
            path.unlink()
