"""What the app keeps in a save beside its run, such as a twin. The rest of the package only carries it."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from tui_ppca.engine.machine import usable_memory
from tui_ppca.errors import InputError, plain
from tui_ppca.files.moments import text_at
from tui_ppca.files.packing import as_json, pack, packed_lines, reading_fields, unpack
from tui_ppca.files.text import inline_toml, lowered


@dataclass(frozen=True)
class Attachment:
    """Content that stays packed until it is needed, with a kind and a few facts that can be read at once."""

    kind: str
    facts: Mapping[str, Any]
    packed: str = field(repr=False)

    @classmethod
    def of(cls, kind: str, content: bytes, facts: Mapping[str, Any] | None = None) -> "Attachment":
        """Return an attachment of this content. The facts may be anything that JSON can hold."""
        return cls(kind, dict(facts or {}), pack(content).decode())

    def content(self) -> bytes:
        return unpack(self.packed, plain(self.kind), usable_memory() // 4)

    def lines(self) -> Iterator[bytes]:
        """Yield the lines that hold it in a save."""
        facts = as_json(self.facts).decode()
        yield f"\n[[attached]]\nkind = {inline_toml(self.kind)}\nfacts = {inline_toml(facts)}\n".encode()
        yield from packed_lines({"content": self.packed.encode()})


def read_attachment(entry: object) -> Attachment:
    """Return one entry of a save's `[[attached]]`. Damage to its content shows when that is asked for."""
    table = lowered(entry, "an attachment")
    kind = text_at(table, "kind")
    packed = text_at(table, "content")
    with reading_fields(plain(kind)):
        facts = json.loads(text_at(table, "facts"))
    if not isinstance(facts, dict) or "'" in packed or not packed.isascii():
        raise InputError(f"its packed {plain(kind)} data was altered")
    return Attachment(kind, facts, packed)
