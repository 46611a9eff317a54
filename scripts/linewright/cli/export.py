"""`linewright export`: a variant's single MILP, as an LP or MPS file."""

import sys
from pathlib import Path

from linewright.pipeline.store import PARTIAL
from linewright.pipeline.whole_problem import model_of
from linewright.study.errors import InputError
from linewright.study.load import load_study


def export(study: Path, file: Path, variant: str | None = None) -> int:
    if (kind := file.suffix.lower().lstrip(".")) not in ("lp", "mps"):
        raise InputError(f"{file}: must end in .lp or .mps")
    if file.is_dir():
        raise InputError(f"{file}: is a folder")
    model, warnings = model_of(load_study(study), variant)
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)

    from linewright.master.whole_model import write_model

    file.parent.mkdir(parents=True, exist_ok=True)
    partial = file.with_name(f".{file.name}{PARTIAL}")
    try:
        write_model(model, partial, kind)
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)
    size = f"{model.nvariables():,} variables and {model.nconstraints():,} constraints"
    print(f"Wrote {file}: {size}. Its objective is in M$.")
    return 0
