"""The commands and their flags. Each command's work is imported only when it is run."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import linewright
from linewright.pipeline.display import outlast_the_reader
from linewright.study.errors import LinewrightError, show


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="linewright", description=linewright.__doc__)
    top.add_argument("--version", action="version", version=f"linewright {linewright.__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, about: str, *paths: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
        for path in paths:
            added.add_argument(path, type=Path, metavar=path.upper())
        return added

    init = command("init", "Write a commented study, ready to run.", "folder")
    init.add_argument("--case", help="a case file, or a name such as pglib:case118_ieee")
    command("check", "Read all inputs and say what was understood. Solves nothing.", "study")
    command("suggest", "Copy a study, with suggested candidates beside its own.", "study", "folder")
    run = command("run", "Plan a study. Other options go to Snakemake.", "study")
    run.add_argument("--slurm", action="store_true", help="submit the jobs to a Slurm cluster")
    run.add_argument("--strict", action="store_true", help="exit with 3 if a plan has a caveat")
    command("verify", "Prove the results again by power flows, with no optimiser.", "study")
    export = command("export", "Write the whole problem as one .lp or .mps file.", "study", "file")
    export.add_argument("--variant", metavar="NAME", help="default: the first")
    command("archive", "Pack the study, its inputs, versions and results.", "study", "file")
    again = command("reproduce", "Unpack an archive, run it again, and compare.", "file", "folder")
    for solving in (run, again):
        solving.add_argument("-c", "--cores", metavar="N", help="default: all")
    blocks = command("blocks", "Print load blocks for a year of hourly profiles.", "profiles")
    blocks.add_argument("--count", type=int, default=6, help="typical blocks (default: 6)")
    prune = command("prune", "Delete the cache, but for what these studies use.")
    prune.add_argument("studies", nargs="*", type=Path, metavar="STUDY")
    return top


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        outlast_the_reader()
    top = parser()
    arguments, others = top.parse_known_args(argv)
    options = vars(arguments)
    name = options.pop("command")
    if name == "run":
        options["snakemake_options"] = others
    elif others:
        top.error(f"unrecognized arguments: {' '.join(others)}")
    try:
        status: int = getattr(import_module(f"linewright.cli.{name}"), name)(**options)
    except (LinewrightError, OSError) as error:
        return show(error)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    return status
