"""Pin every package, from pyproject.toml, into requirements.txt and requirements-test.txt."""

import json
import subprocess
import sys
from pathlib import Path

HEADER = "# Written by `make lock`, for Python 3.11.\n"


def resolve(*arguments: str) -> set[str]:
    command = [sys.executable, "-m", "pip", "install", "--quiet", "--dry-run", "--ignore-installed"]
    report = json.loads(subprocess.check_output([*command, "--report", "-", *arguments]))
    found = (item["metadata"] for item in report["install"])
    return {
        f"{package['name'].lower()}=={package['version']}"
        for package in found
        if package["name"] != "linewright"
    }


def write(path: str, pins: set[str]) -> None:
    Path(path).write_text(HEADER + "".join(f"{pin}\n" for pin in sorted(pins)))


if __name__ == "__main__":
    everything = resolve(".[test]")
    write("requirements.txt", everything)
    needed = resolve("--constraint", "requirements.txt", ".")
    write("requirements.txt", needed)
    write("requirements-test.txt", everything - needed)
