"""The digests by which a half-done sweep knows that a model file and its rasters have not been edited."""

import hashlib

from tui_ppca.models import EXAMPLES
from tui_ppca.models.model import Model

# Of the examples' texts in version 0.3. Their words and colours may change, but a new rule drops its entry.
_RELEASED = {
    "arid-vegetation": "a7b9fc563f0cca2f591f814234115c84994abf241de038d6bd1ac65db3688f7f",
    "contact": "f9e8fd91b89d4af24af06784dbdcef3acbd0bc97f84c8f5a3cbe8c0c1204458a",
    "food-chain": "69c499b6f46b411426b77aa73a882300611e47f8ea30efd9e74897aef7ea0471",
    "forest-fire": "041e8478f577545936a09607cf7147efb51fd0ab67dd0d6d9f8b61870f7b9ea1",
    "forest-gaps": "202d1b30955192d7264c07e7942c36f3e0db0f97921de49c94a1f39b51749c7b",
    "predator-prey": "e2f1dbba1ce4a094699e4e915b09a7c79008b864b6baf086a47032852872a08d",
    "rock-paper-scissors": "366ae8661faf2d4f615fee1eabfbe8f801852b2d7b679f0021e9d04fc48b1385",
    "seasons": "f369655dd974c3bbd4b1867c2e829d190560ba202b379f7687ccb0c58046d8d7",
    "sharks-and-fish": "66d87d3234fe0d1331e8b85c1c84724cc8b557e27bb953ddf219563d09ea594c",
}


def text_digest(model: Model) -> str:
    """Return the SHA-256 of a model's text. A shipped example keeps the one that it was released with."""
    if model.name in _RELEASED and model == EXAMPLES[model.name]:
        return _RELEASED[model.name]
    return hashlib.sha256(model.text.encode()).hexdigest()


def raster_digests(model: Model) -> dict[str, str]:
    """Return the digest of each of a model's rasters, by the name of its map."""
    return {name: raster.digest for name, raster in sorted(model.rasters.items())}


def model_identity(model: Model) -> list[str]:
    """Return the name and the digests by which half-done work knows its model."""
    rasters = (f"{name} {digest}" for name, digest in raster_digests(model).items())
    return [model.name, text_digest(model), *rasters]
