"""`linewright blocks`: the `blocks` section of a study, from a year of hourly profiles."""

import sys
from pathlib import Path

import yaml

from linewright.study import limits
from linewright.study.blocks import MOST_EXTREME_HOURS, blocks_from, read_year
from linewright.study.errors import InputError


def blocks(profiles: Path, count: int) -> int:
    if not 1 <= count <= (most := limits.BLOCKS - MOST_EXTREME_HOURS):
        raise InputError(f"--count: must be from 1 to {most}, not {count}")
    notes: list[str] = []
    found = blocks_from(read_year(profiles, notes), count)
    for note in notes:
        print(f"warning: {note}", file=sys.stderr)
    print(yaml.safe_dump({"blocks": found}, sort_keys=False, default_flow_style=None), end="")
    return 0
