"""A cluster on this machine alone."""

from contextlib import contextmanager

from distributed import Client, LocalCluster


@contextmanager
def local_cluster(folder):
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=folder,
        ) as cluster,
        Client(cluster),
    ):
        yield cluster
