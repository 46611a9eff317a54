"""A build hook that puts the workflow into the wheel. An editable install uses the checkout's."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PATTERNS = ("Snakefile", "rules/*.smk", "scripts/*.py", "config/**/*.yaml", "cases/**/*.*")


class PackWorkflow(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if self.target_name != "wheel" or version == "editable":
            return
        for path in (path for pattern in PATTERNS for path in Path(self.root).glob(pattern)):
            inside = path.relative_to(self.root).as_posix()
            build_data["force_include"][str(path)] = f"linewright/workflow/{inside}"
