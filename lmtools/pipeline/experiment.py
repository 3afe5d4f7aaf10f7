"""What an experiment or benchmark is given, and how its tables are kept."""

import importlib
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from lmtools.io.errors import InputError, PathLike
from lmtools.io.tasks import SERIAL, Workers, available_cores
from lmtools.io.writing import write_json, write_lines
from lmtools.report.tables import Table

#: The command, in the interpreter that runs this one.
LMTOOLS = (sys.executable, "-m", "lmtools")


@dataclass(frozen=True)
class Experiment:
    """`data` holds the corpora (docs/data.md), and `work` is the experiment's own folder."""

    data: Path
    work: Path
    options: Mapping[str, Any] = field(default_factory=dict)
    workers: Workers = SERIAL

    def input(self, relative: str) -> Path:
        if not (self.data / relative).exists():
            remedy = "Give --data a folder that is laid out as docs/data.md describes"
            raise InputError(
                "this experiment needs it, and it is missing", self.data / relative, remedy=remedy
            )
        return self.data / relative


@dataclass(frozen=True)
class Measurement:
    seconds: float
    peak_megabytes: float


def measure(
    command: Sequence[PathLike], stdin: Path | None = None, stdout: Path | None = None
) -> Measurement:
    """Wall time and peak memory of a whole command."""
    with (
        Path(stdin or os.devnull).open("rb") as source,
        Path(stdout or os.devnull).open("wb") as sink,
        tempfile.TemporaryFile() as messages,
        tempfile.NamedTemporaryFile("r") as figures,
    ):
        # A child's peak starts at its parent's size, so a small process does the measuring.
        launcher = [sys.executable, "-S", "-c", _LAUNCHER, figures.name]
        if subprocess.run([*launcher, *command], stdin=source, stdout=sink, stderr=messages).returncode:
            messages.seek(0)
            raise InputError(f"{command[0]} failed: {messages.read().decode(errors='replace')[-2000:]}")
        seconds, kilobytes = map(float, figures.read().split())
    return Measurement(seconds, kilobytes / 1024)


_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
with open(sys.argv[1], "w") as figures:
    print(time.perf_counter() - start, usage.ru_maxrss, file=figures)
sys.exit(status != 0)
"""


def run_experiment(name: str, experiment: Experiment, config_name: str) -> list[Table]:
    """Run the module that experiments/__init__.py has for this name."""
    modules = importlib.import_module("lmtools_experiments").MODULES
    code = importlib.import_module(f"lmtools_experiments.{modules[name]}")
    experiment.work.mkdir(parents=True, exist_ok=True)
    start = time.monotonic()
    tables = code.run(experiment)
    command = f"./run.sh --config {config_name} --data DIR"
    save_tables(experiment.work, code.TITLE, command, tables, time.monotonic() - start)
    return tables


def save_tables(folder: Path, title: str, command: str, tables: Sequence[Table], seconds: float) -> None:
    """Write `tables.json`, from which the project's RESULTS.md is made, and the folder's own RESULTS.md."""
    record = {"format_version": 1, "title": title, "command": command, "hardware": hardware()}
    write_json(
        folder / "tables.json", record | {"seconds": round(seconds), "tables": list(map(asdict, tables))}
    )
    heading = [f"## {title}", "", f"`{command}` on {hardware()}.", ""]
    write_lines(folder / "RESULTS.md", [*heading, *(table.markdown() for table in tables)])


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    model = next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), None)
    gigabytes = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    cores = f"{count} cores" if (count := available_cores()) > 1 else "1 core"
    return f"{cores} of {model or platform.machine()}, {gigabytes:.0f} GB"
