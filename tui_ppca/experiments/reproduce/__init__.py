"""The papers' checkable claims, each with a measure that could fail."""

from tui_ppca.experiments.reproduce import carvalho, cattaneo, dong, kunis

CLAIMS = (*cattaneo.CLAIMS, *kunis.CLAIMS, *carvalho.CLAIMS, *dong.CLAIMS)
