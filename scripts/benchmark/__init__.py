"""The benchmark: the plugin beside its baselines. Run it with `scripts/benchmark.sh`."""
