"""`linewright prune`: free the cache's disk space. Published results stay."""

from pathlib import Path

from linewright.pipeline import results_folder
from linewright.pipeline.run import Run
from linewright.study.load import load_study


def prune(studies: list[Path]) -> int:
    keep = [Run(load_study(study), cores=1).checked() for study in studies]
    freed = 0
    if Path(results_folder.CACHE).is_dir():
        with results_folder.lock():
            freed = results_folder.prune(keep)
    print(f"Freed {freed / 1e6:,.1f} MB in {results_folder.CACHE}.")
    return 0
