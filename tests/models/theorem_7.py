#!/usr/bin/env python3
"""Compares the outcomes of timed AODV without timeouts with those of aodv_awn.awn.

Usage: theorem_7.py [TAWN]      The exit code is 1 if a comparison fails.
"""

import functools
import itertools
import json
import pathlib
import subprocess
import sys

TAWN = sys.argv[1] if len(sys.argv) > 1 else "tawn"
THREE = ["a-b,b-c", "a-b,a-c", "a-c,b-c", "a-b,b-c,a-c"]
FOUR = ["a-r1,b-r1,c-r1", "a-b,b-c,c-r1,a-r1", "a-b,a-r1,b-r1,c-r1"]
# The links, the scenario, and the most link changes. Scenario 2 is much the larger.
SETTINGS = [(links, scenario, 1) for links in THREE for scenario in (1, 2)]
SETTINGS += [(links, 1, 0) for links in FOUR] + [("a-b,b-r1,c-r1", 1, 1)]


@functools.cache
def outcomes(model, network, links, *constants):
    file = pathlib.Path(__file__).with_name(f"theorem_7_{model}.awn")
    command = [TAWN, "verify", file, "--network", network, "--links", links, "--no-properties"]
    command += ["--outcomes", "outcome(IP)", "--format", "json"]
    command += [f"--set={constant}" for constant in constants]
    result = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    found = frozenset(result["outcomes"])
    assert result["extent"] == "complete" and not result["diagnostics"], command
    assert found and "undefined" not in found, command
    return found


def cases(links, most):
    """The network, its constants, and its number of link changes."""
    for changes in range(most + 1):
        yield "plain", [f"CHANGES={changes}"], changes
    yield "steady", [], 0
    if most:
        nodes = sorted(set(links.replace(",", "-").split("-")))
        for one, other in itertools.combinations(nodes, 2):
            network = "cut" if f"{one}-{other}" in links.split(",") else "joined"
            # `--set` cannot name a relay that `--links` adds.
            yield network, [f"ONE={one}", f"OTHER={other}".replace("r1", "node(3)")], 1


def main():
    failed = False
    for links, scenario, most in SETTINGS:
        packets = f"SCENARIO={scenario}"
        for network, constants, changes in cases(links, most):
            timed = outcomes("timed", network, links, packets, *constants)
            checks = {"equal": timed == outcomes("awn", network, links, packets, *constants)}
            if network != "plain":
                untimed = outcomes("awn", "plain", links, packets, f"CHANGES={changes}")
                if network == "joined" and (extra := timed - untimed):
                    flapping = outcomes("awn", "flapping", links, packets, *constants)
                    checks[f"within untimed if the link flaps for {len(extra)}"] = extra <= flapping
                else:
                    checks["within untimed"] = timed <= untimed
            failed |= not all(checks.values())
            verdicts = [name if holds else f"NOT {name}" for name, holds in checks.items()]
            case = " ".join([links, network, packets, *constants])
            print(f"{case}: {len(timed)} outcomes, {', '.join(verdicts)}", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
