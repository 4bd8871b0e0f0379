"""What the benchmarks share: CPU accounting, wrk, and the table."""

import os
import re
import statistics
import subprocess
from pathlib import Path
from typing import NamedTuple

from lethegate.audit.search import family
from tests.harness.gates import need

ROUNDS = 3


def cpu_seconds(root):
    """User and system time of a process tree, with the children that it has reaped."""
    fields = (Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:15] for pid in family(root))
    return sum(int(ticks) for each in fields for ticks in each) / os.sysconf("SC_CLK_TCK")


class Load(NamedTuple):
    rate: float
    p99_milliseconds: float


def wrk_load(url, *options, seconds=4, arguments=()):
    """Any answer that is not a success fails the run."""
    command = [need("wrk"), "-t1", "-c32", f"-d{seconds}", "--latency", *map(str, (*options, url, *arguments))]
    output = subprocess.check_output(command, text=True)
    assert "Non-2xx" not in output and "Socket errors" not in output, output
    slowest, unit = re.search(r"^ +99% +([\d.]+)(\w+)", output, re.MULTILINE).groups()
    return Load(
        float(re.search(r"Requests/sec:\s+([\d.]+)", output)[1]),
        float(slowest) * {"us": 0.001, "ms": 1, "s": 1000}[unit],
    )


def wrk(*arguments, **options):
    """Requests a second."""
    return wrk_load(*arguments, **options).rate


def pin(servers, clients):
    """The servers' processes get one core, and this process and the other clients another."""
    cores = sorted(os.sched_getaffinity(0))
    for roots, core in ((servers, cores[-1]), (clients, cores[0])):
        for thread in (each for root in roots for pid in family(root) for each in Path(f"/proc/{pid}/task").iterdir()):
            os.sched_setaffinity(int(thread.name), {core})
    os.sched_setaffinity(0, {cores[0]})


def median(values):
    """Of numbers, or of each field of loads."""
    if isinstance(values[0], Load):
        return Load(*map(statistics.median, zip(*values, strict=True)))
    return statistics.median(values)


def interleaved(turns=ROUNDS, **contenders):
    """The median of each, measured in turns so that a change in the machine's load hits all alike."""
    rounds = [{name: measure() for name, measure in contenders.items()} for _ in range(turns)]
    return {name: median([each[name] for each in rounds]) for name in contenders}


def report(title, ours, peer, unit, target=None):
    verdict = "" if target is None else f"; target {target}: {'met' if ours / peer >= target else 'MISSED'}"
    print(f"{title}: {ours:,.1f} against {peer:,.1f} {unit}, ratio {ours / peer:.2f}{verdict}", flush=True)
