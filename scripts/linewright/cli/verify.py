"""`linewright verify`: the proof of a study's results, from the files alone."""

import sys
from pathlib import Path

from linewright.study.errors import InputError, counted
from linewright.study.load import load_study
from linewright.verification.states import TOLERANCE_MW
from linewright.verification.verify import verify as verify_variant


def verify(study: Path) -> int:
    loaded, failed = load_study(study), False
    for name, variant in loaded.variants.items():
        try:
            proof = verify_variant(variant, Path("results", loaded.name, name))
            if proof.faults:
                raise InputError(*proof.faults)
        except InputError as error:
            failed = True
            print(f"{name}: NOT verified\n  " + str(error).replace("\n", "\n  "), file=sys.stderr)
        else:
            aside = f", with {counted(len(proof.set_aside), 'outage')} set aside"
            print(
                f"{name}: verified{aside * bool(proof.set_aside)}. "
                f"Every limit holds to {TOLERANCE_MW} MW in "
                f"{counted(proof.state_count, 'state')}, and the costs add up."
            )
    return int(failed)
