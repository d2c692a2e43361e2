"""What a build adds to the package: the compiled loops, and the workflow beside the library."""

import runpy
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).resolve().parent
NATIVE = runpy.run_path(str(ROOT / "scripts/tissuewise/native/build.py"))
WORKFLOW = ("Snakefile", "config", "envs", "profiles", "resources", "rules", "scripts/*.py")


class Hook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        return [] if NATIVE["system_compiler"]() else ["ziglang>=0.13"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        library = NATIVE["compile_library"](NATIVE["HERE"])
        if version == "editable":
            return
        included = build_data["force_include"]
        included[str(library)] = f"tissuewise/native/{library.name}"
        for path in (path for pattern in WORKFLOW for path in ROOT.glob(pattern)):
            included[str(path)] = f"tissuewise/workflow/{path.relative_to(ROOT)}"
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data |= {"pure_python": False, "tag": f"py3-none-{platform}"}
