"""Checks that each source and header compiles by itself, since a unity build hides a missing include.

Usage: alone.py ROOT COMPILE_COMMANDS

The commands are those of a build with REL_UNITY=OFF. A header that some source includes before anything else
is proved by that source. Every other one is compiled with the flags of the nearest source.

Most of the time would go on parsing a few large headers again and again. So those are precompiled, and each is
given only to files that include it anyway.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

TOPS = ("grammar", "compiler", "runtime", "tests")
FROZEN = "tests/released"
# The largest first.
HUBS = ("tests/support/models.h", "runtime/interpreter/evaluation.h", "runtime/simulation/experiment.h",
        "runtime/process/process.h", "runtime/model/compiled_model.h", "compiler/front/context.h",
        "compiler/ir/model.h", "grammar/syntax.h", "runtime/base/control.h")
FEWEST_USERS = 4
# It comes with clang-tidy, and gains twice as much from a precompiled header as GCC does.
COMPILER = "clang++-19"

Flags = tuple[str, ...]


def read_flags(commands: Path) -> dict[Path, Flags]:
    """By source: its compiler and flags, without the output and the input."""
    words = {Path(entry["file"]): shlex.split(entry["command"]) for entry in json.loads(commands.read_text())}
    return {source: (COMPILER, *command[1:command.index("-o")], "-O0", "-w") for source, command in words.items()}


def is_proved(header: Path) -> bool:
    source = header.with_suffix(".cpp")
    first = re.search(r'#include ["<]([^">]+)', source.read_text()) if source.is_file() else None
    return first is not None and header.match(first[1])


def hub_finder(root: Path) -> Callable[[Path, Flags], Path | None]:
    @cache
    def included(file: Path, flags: Flags) -> set[Path]:
        folders = [file.parent, *(Path(flag[2:]) for flag in flags if flag.startswith("-I"))]
        found = set()
        for name in re.findall(r'^#include "([^"]+)"', file.read_text(), re.M):
            header = next((folder / name for folder in folders if (folder / name).is_file()), None)
            found |= {header.resolve(), *included(header, flags)} if header else set()
        return found

    hubs = [(root / hub).resolve() for hub in HUBS]
    return lambda file, flags: next((hub for hub in hubs if hub in included(file, flags)), None)


def complaint(file: Path, command: list[str]) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return f"{file} does not compile by itself:\n{done.stderr}" if done.returncode else ""


def faults(root: Path, commands: Path) -> list[str]:
    flags = read_flags(commands)
    hub_of = hub_finder(root)
    jobs = {source: (own, hub_of(source, own)) for source, own in flags.items()}
    for header in (header for top in TOPS for header in (root / top).rglob("*.h")):
        source = header.with_suffix(".cpp")
        own = flags.get(source) or flags[max(flags, key=lambda other: len(os.path.commonpath([other, header])))]
        job = (own, hub_of(header, own))
        # A source that is given more than its header includes proves nothing about that header.
        if not header.is_relative_to(root / FROZEN) and not (is_proved(header) and jobs.get(source) == job):
            jobs[header] = job
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        shared = [job for job, users in Counter(jobs.values()).items() if job[1] and users >= FEWEST_USERS]
        precompiled = {job: Path(folder) / f"{number}.pch" for number, job in enumerate(shared)}

        def precompile(job: tuple[Flags, Path | None]) -> str:
            wrapper = precompiled[job].with_suffix(".h")
            wrapper.write_text(f'#include "{job[1]}"\n')
            making = ["-fpch-instantiate-templates", "-x", "c++-header", str(wrapper), "-o", str(precompiled[job])]
            return complaint(wrapper, [*job[0], *making])

        def check(file: Path) -> str:
            given = ["-include-pch", str(precompiled[jobs[file]])] if jobs[file] in precompiled else []
            return complaint(file, [*jobs[file][0], *given, "-fsyntax-only", "-x", "c++", str(file)])

        found = list(pool.map(precompile, shared))
        return [fault for fault in [*found, *pool.map(check, jobs)] if fault]


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]), Path(sys.argv[2]))) or 0)
