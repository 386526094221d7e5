"""Many problems on one network, one for each area: cut out, solved here or on a cluster, and fitted together."""
