"""`linewright verify`: the proof of a study's results, from the files alone."""

import sys
from pathlib import Path

from linewright.cli.stored import study_as_it_was_run
from linewright.network.tolerances import VERIFIED_MW
from linewright.problem.from_study import read_problem
from linewright.report.caveats import Caveat, Summary, find_caveats
from linewright.report.headline import status
from linewright.report.strain import strain
from linewright.study.errors import InputError, counted
from linewright.verification.verify import Proof
from linewright.verification.verify import verify as verify_variant
from linewright.verification.written import read_summary


def verify(study: Path) -> int:
    loaded, failed = study_as_it_was_run(study), False
    for name, variant in loaded.variants.items():
        folder = Path("results", loaded.name, name)
        try:
            read_problem(variant)  # for its account of bad input, which verification does not give
            proof = verify_variant(variant, folder)
            if proof.faults:
                raise InputError(*proof.faults)
            caveats = _confirmed_caveats(read_summary(folder), proof)
        except InputError as error:
            failed = True
            print(f"{name}: NOT verified\n  " + str(error).replace("\n", "\n  "), file=sys.stderr)
        else:
            verified = status({"status": "verified", "caveats": caveats})
            sample = ""
            if proof.exported_states:
                states = counted(proof.exported_states, "state")
                sample = f" pandapower finds the same flows in {states} of the exported grids."
            if in_ac := proof.states_in_ac:
                sample += (
                    f" pandapower confirms {in_ac.solved} of {counted(in_ac.tried, 'state')} in AC."
                )
                if in_ac.solved < in_ac.tried:
                    sample += " It finds no solution for the rest."
            print(
                f"{name}: {verified}. Every limit holds to {VERIFIED_MW} MW "
                f"in {counted(proof.state_count, 'state')}, and the costs add up." + sample
            )
    return int(failed)


def _confirmed_caveats(summary: Summary, proof: Proof) -> list[Caveat]:
    """The caveats that the proof gives. The summary of an earlier release has none of its own."""
    caveats = find_caveats(summary | strain(proof))
    counts = [(caveat["kind"], caveat["count"]) for caveat in caveats]
    if [
        (caveat.get("kind"), caveat.get("count")) for caveat in summary.get("caveats", caveats)
    ] != counts:
        raise InputError("summary.json does not give the caveats that the files show")
    return caveats
