"""The papers' checkable claims, each with a measure that could fail."""

from tui_ppca.experiments.reproduce import (
    carvalho,
    cattaneo,
    critical_points,
    dong,
    hassell,
    kunis,
    reichenbach,
)

CLAIMS = (
    *cattaneo.CLAIMS,
    *kunis.CLAIMS,
    *carvalho.CLAIMS,
    *dong.CLAIMS,
    *hassell.CLAIMS,
    *reichenbach.CLAIMS,
    *critical_points.CLAIMS,
)
