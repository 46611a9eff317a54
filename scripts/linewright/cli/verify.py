"""`linewright verify`: the proof of a study's results, from the files alone."""

import sys
from pathlib import Path

from linewright.cli.stored import study_as_it_was_run
from linewright.network.tolerances import VERIFIED_MW
from linewright.pipeline.store import RESULTS
from linewright.problem.from_study import read_problem
from linewright.report.caveats import find_caveats
from linewright.report.headline import status
from linewright.report.stored import open_result
from linewright.report.strain import strain
from linewright.study.errors import InputError, counted
from linewright.study.load import Variant
from linewright.verification.verify import verify as verify_variant


def verify(study: Path) -> int:
    loaded, failed = study_as_it_was_run(study), False
    for name, variant in loaded.variants.items():
        try:
            print(f"{name}: {_proven(variant, Path(RESULTS, loaded.name, name))}")
        except InputError as error:
            failed = True
            print(f"{name}: NOT verified\n  " + str(error).replace("\n", "\n  "), file=sys.stderr)
    return int(failed)


def _proven(variant: Variant, folder: Path) -> str:
    read_problem(variant)  # for its account of bad input, which verification does not give
    written = open_result(folder)
    proof = verify_variant(variant, folder, written=written)
    if proof.faults:
        raise InputError(*proof.faults)
    caveats = find_caveats(written.summary | strain(proof))
    stated = [(caveat.get("kind"), caveat.get("count")) for caveat in written.summary["caveats"]]
    if stated != [(caveat["kind"], caveat["count"]) for caveat in caveats]:
        raise InputError("summary.json does not give the caveats that the files show")
    text = (
        f"{status({'status': 'verified', 'caveats': caveats})}. Every limit holds to {VERIFIED_MW} "
        f"MW in {counted(proof.state_count, 'state')}, and the costs add up."
    )
    if proof.exported_states:
        states = counted(proof.exported_states, "state")
        text += f" pandapower finds the same flows in {states} of the exported grids."
    if in_ac := proof.states_in_ac:
        text += f" pandapower confirms {in_ac.solved} of {counted(in_ac.tried, 'state')} in AC."
        text += " It finds no solution for the rest." if in_ac.solved < in_ac.tried else ""
    return text
