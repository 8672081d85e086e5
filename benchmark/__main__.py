import os
import sys
import tempfile

from benchmark import app, batch, engine, link

PARTS = {"engine": engine, "batch": batch, "app": app, "link": link}

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"no such part: {min(unknown)}; choose from {', '.join(PARTS)}")
with tempfile.TemporaryDirectory() as home:
    os.environ |= {f"XDG_{kind}_HOME": home for kind in ("DATA", "STATE", "CONFIG")}
    for name in sys.argv[1:] or PARTS:
        print(f"\n{name}")
        PARTS[name].measure()
