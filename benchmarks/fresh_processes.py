"""Solve random cases, each through a fresh `ucev solve`, and count how they end.

    python benchmarks/fresh_processes.py [COUNT [FIRST_SEED]]

It exits with 1 unless every case ends proven or infeasible, with no solver stalled or dead.
"""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.random_cases import random_case, write


def solve(seed: int) -> tuple[str, float]:
    """How the case of this seed ends, and the seconds that its solve takes."""
    with tempfile.TemporaryDirectory() as folder:
        case = write(random_case(seed), Path(folder, "case.toml"))
        command = [sys.executable, "-m", "ucev", "solve", case, "--json"]
        command += ["--time-limit", "120", "--fresh", "0"]
        answer = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    troubles = [warning for warning in answer.get("warnings", ()) if "solver" in warning]
    ending = answer.get("error") or (troubles[0] if troubles else answer["status"])
    return ending, answer.get("seconds", 0.0)


def main(count: int = 300, first_seed: int = 0) -> int:
    seeds = range(first_seed, first_seed + count)
    with ThreadPoolExecutor(2) as threads:
        endings, seconds = zip(*threads.map(solve, seeds), strict=True)
    print(dict(Counter(endings)))
    slowest = seeds[seconds.index(max(seconds))]
    print(
        f"median {sorted(seconds)[count // 2]:.1f} s; slowest {max(seconds):.1f} s (seed {slowest})"
    )
    failed = [
        s for s, end in zip(seeds, endings, strict=True) if end not in ("optimal", "infeasible")
    ]
    if failed:
        print("failed seeds:", *failed)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
