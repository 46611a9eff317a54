"""Print pip constraints that hold each package at the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for floor in filter(
            None, (re.match(r"([\w-]+)>=([\d.]+)", requirement) for requirement in group)
        ):
            print(f"{floor[1]}=={floor[2]}")
