"""The tests' random plants by the thousand: both engines have to agree, and the checker has to accept.

Each plant is run under a rule or a plan, in turn. Every tenth is run under both, and then again from mid-run.
"""

import argparse
import sys
import time
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1] / "tests"
sys.path[:0] = [str(TESTS / "support"), str(TESTS / "sim")]

from test_engines_agree import agree_on_a_plan, agree_on_a_plant, agree_on_a_policy, mixed_plant  # noqa: E402


def feasible_runs(seed: int) -> int:
    if seed % 10 == 9 - seed // 10 % 10:  # the kind of plant goes by the seed's remainders too
        return int(agree_on_a_plant(seed))
    return (agree_on_a_policy, agree_on_a_plan)[seed // 20 % 2](mixed_plant(seed), seed) is not None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=100_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options, feasible, faults = parser.parse_args(), 0, 0
    for count, seed in enumerate(range(options.first, options.first + options.plants), 1):
        try:
            feasible += feasible_runs(seed)
        except Exception as error:
            faults += 1
            print(f"seed {seed}: {error!r:.200}", flush=True)
        if count % 5_000 == 0 or count == options.plants:
            print(f"{count:,} plants, {feasible:,} schedules, {faults} faults, {time.process_time():.0f} s", flush=True)
    sys.exit(faults > 0)


if __name__ == "__main__":
    main()
