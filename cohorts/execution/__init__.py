"""Running tasks on local cores or a cluster, through a cache."""
