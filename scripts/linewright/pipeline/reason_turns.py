"""Reasons that ran out of time get another turn in the next run, which goes on from their files."""

import json
from pathlib import Path

from linewright.pipeline.store import write_atomically

MARKER = "unfinished.json"


def mark_unfinished(shards: list[Path]) -> None:
    """Note, in their turn's folder, that these shards left some reasons to find."""
    write_atomically(shards[0].with_name(MARKER), json.dumps([shard.name for shard in shards]))


def turn_due(result: Path) -> int:
    """The first turn that has not ended unfinished. It may have ended well."""
    turn = 1
    while (result / f"reasons-{turn}" / MARKER).exists():
        turn += 1
    return turn


def is_waiting(result: Path) -> bool:
    """Whether a later turn is due, and has yet to start."""
    return (turn := turn_due(result)) > 1 and not any((result / f"reasons-{turn}").glob("*.pkl"))


def shards_before(result: Path, turn: int) -> list[str]:
    if turn == 1:
        return []
    folder = result / f"reasons-{turn - 1}"
    return [str(folder / name) for name in json.loads((folder / MARKER).read_text())]
