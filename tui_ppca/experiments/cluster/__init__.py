"""Deal runs out to a Dask cluster, trusting no worker until it has shown that it runs this code."""

from tui_ppca.experiments.cluster.connecting import connect
from tui_ppca.experiments.cluster.dealing import on_cluster

__all__ = ["connect", "on_cluster"]
