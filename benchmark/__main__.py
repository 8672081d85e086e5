"""Run the named parts of the benchmark, or all of them, in folders of their own."""

import importlib
import os
import sys
import tempfile

PARTS = (
    "engine",
    "reactions",
    "levels",
    "maps",
    "animals",
    "ramps",
    "measures",
    "fitting",
    "batch",
    "app",
    "waiting",
    "keeping",
    "link",
    "tmux",
)

for name in sys.argv[1:]:
    if name not in PARTS:
        sys.exit(f"no such part: {name}; choose from {', '.join(PARTS)}")
with tempfile.TemporaryDirectory() as home:
    os.environ |= {f"XDG_{kind}_HOME": home for kind in ("DATA", "STATE", "CONFIG")}
    os.environ["PPCA_PRECOMPILE"] = "0"
    for name in sys.argv[1:] or PARTS:
        print(f"\n{name}")
        importlib.import_module(f"benchmark.{name}").measure()
