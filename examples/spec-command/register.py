"""A compare-and-swap register: the smallest model for `lariat check --spec-command`."""

import json
import sys
from typing import Any


def outcomes(state: Any, f: str, value: Any, result: Any) -> list[dict[str, Any]]:
    """What the operation can do. An outcome without a `result` goes with any."""
    if f == "read":
        return [{"result": state, "state": state}]
    if f == "write":
        return [{"state": value}] if result in (None, True, value, "ok") else []
    if f == "cas":
        old, new = value
        if state != old:
            return [{"result": False, "state": state}]
        # Jepsen repeats the argument in place of `true`.
        return [{"state": new}] if result in (None, True, value) else []
    raise ValueError(f"unknown operation {f}")


print(json.dumps({"initial": None, "split_by_key": True, "read_only": ["read"]}), flush=True)
for line in sys.stdin:
    step = json.loads(line)
    found = outcomes(step["state"], step["f"], step["value"], step.get("result"))
    print(json.dumps({"id": step["id"], "outcomes": found}), flush=True)
