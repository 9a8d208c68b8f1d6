"""Fails if a checkout has lost any part of an earlier one's public API.

    compare.py OLD_WORKSPACE NEW_WORKSPACE PACKAGE...

Both are documented with all features, and every line of the old listing must be in the new one.
That errs on the strict side: renaming a type parameter or relaxing a bound also counts. It does
not see what a macro accepts, which feature an item needs, or any behaviour; `ci/release-tests`
runs the release's own code for those.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

from listing import Api, Json, Listing

# Facts that no program can rely on, each with the reason.
UNUSABLE = {
    # It lets a constant be a pattern, but there is no way to make a `Stamp` in a constant.
    "impl<T> core::marker::StructuralPartialEq for lariat::memory::Stamped<T>",
}


def cargo(workspace: Path, *arguments: str) -> str:
    rustdoc = Path(__file__).resolve().with_name("rustdoc-json")
    environment = os.environ | {"RUSTDOC": str(rustdoc), "RUSTDOCFLAGS": ""}
    command = ["cargo", *arguments]
    return subprocess.run(
        command, cwd=workspace, env=environment, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def read(workspace: Path, promised: list[str], preferred: set[str]) -> Listing:
    """The API of the promised packages, with all that they re-export from the workspace."""
    metadata = json.loads(cargo(workspace, "metadata", "--format-version=1", "--no-deps"))
    members: dict[str, Json] = {package["name"]: package for package in metadata["packages"]}
    needed = list(promised)
    for name in needed:
        used = {one["name"] for one in members[name]["dependencies"] if one["kind"] is None}
        needed += sorted(used & members.keys() - set(needed))
    folder = Path(metadata["target_directory"], "doc")
    files = [folder / f"{name.replace('-', '_')}.json" for name in needed]
    for file in files:
        file.unlink(missing_ok=True)
        # Cargo runs rustdoc again only if this page is missing.
        (folder / file.stem / "index.html").unlink(missing_ok=True)
    cargo(
        workspace,
        "doc",
        "--quiet",
        "--lib",
        "--no-deps",
        "--all-features",
        *(f"-p{name}" for name in needed),
    )
    listing = Api(files, [name.replace("-", "_") for name in promised], preferred).listing()
    for name in promised:
        features = members[name]["features"]
        for feature, enabled in features.items():
            listing.offers.add(f"feature {name}/{feature}")
            listing.offers |= {
                f"feature {name}/{feature} enables {other}"
                for other in enabled
                if other in features
            }
    return listing


def breaks(old: Listing, new: Listing) -> list[str]:
    found = [f"gone or changed: {fact}" for fact in old.offers - new.offers - UNUSABLE]
    for trait, demands in old.demands.items():
        added = new.demands.get(trait, set()) - demands
        found += [f"implementing {trait} now needs {demand}" for demand in added]
    return sorted(found)


def main() -> int:
    old_workspace, new_workspace, *promised = sys.argv[1:]
    old = read(Path(old_workspace), promised, set())
    found = breaks(old, read(Path(new_workspace), promised, old.paths))
    print(*found, sep="\n", end="\n" if found else "")
    print(
        f"{len(old.paths)} public paths and {len(old.offers)} facts compared: {len(found)} broken"
    )
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
