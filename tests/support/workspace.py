"""A folder in which a toy study is run again and again, as a user would."""

import os
import sys

from support.running import ROOT, command, summary

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
# The plans and their proofs, without the report and what only it needs.
PLANS = "results/toy/comparison.csv"


def patched(folder, code):
    """An environment in which the jobs' fork server runs this code first."""
    (folder / "site").mkdir(exist_ok=True)
    guarded = f"import sys\nif sys.argv[0].endswith('fork_server.py'):\n    exec({code!r}, {{}})\n"
    (folder / "site" / "sitecustomize.py").write_text(guarded)
    return os.environ | {"PYTHONPATH": str(folder / "site")}


class Workspace:
    def __init__(self, folder, toy):
        self.folder, self.toy, self.results = folder, toy, folder / "results"
        toy.write(folder)

    def dates(self, pattern="**/*"):
        files = (p for p in self.results.glob(pattern) if p.is_file() and p.name != "lock")
        return {str(p.relative_to(self.results)): p.stat().st_mtime_ns for p in files}

    def run(self, *options, **how):
        """The kinds of cached work that this run did, by the names of their logs."""
        before = self.dates("**/*.log")
        self.output = command("run", "toy.yaml", *options, cwd=self.folder, **how)
        done = [name for name, date in self.dates("**/*.log").items() if before.get(name) != date]
        self.jobs = [name.rsplit("/", 1)[1].removesuffix(".log") for name in done]
        return set(self.jobs)

    def change(self, **study):
        self.toy.study |= study
        self.toy.write(self.folder)

    def total(self, variant="base"):
        return summary(self.folder, variant)["total_musd"]
