"""`linewright export`: a variant's single MILP, as an LP or MPS file."""

from pathlib import Path

from linewright.pipeline.store import written_whole
from linewright.pipeline.whole_problem import model_of
from linewright.study.errors import InputError
from linewright.study.load import load_study


def export(study: Path, file: Path, variant: str | None = None) -> int:
    if (kind := file.suffix.lower().lstrip(".")) not in ("lp", "mps"):
        raise InputError(f"{file}: must end in .lp or .mps")
    if file.is_dir():
        raise InputError(f"{file}: is a folder")
    model = model_of(load_study(study), variant)

    from linewright.master.whole_model import write_model

    with written_whole(file) as partial:
        write_model(model, partial, kind)
    size = f"{model.nvariables():,} variables and {model.nconstraints():,} constraints"
    print(f"Wrote {file}: {size}. Its objective is in M$.")
    return 0
