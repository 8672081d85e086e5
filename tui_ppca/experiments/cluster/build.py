"""Tell apart two copies of ppca that have the same version but other code, as two commits have."""

import hashlib
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
_SOURCES = sorted(_PACKAGE.rglob("*.py"), key=Path.as_posix)
# It is taken once, so that it still describes what a worker has loaded if the files are upgraded under it.
DIGEST = hashlib.sha256(b"".join(map(Path.read_bytes, _SOURCES))).hexdigest()
