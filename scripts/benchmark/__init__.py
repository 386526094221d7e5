"""The benchmark: the plugin beside three baselines. Run it with `scripts/benchmark.sh`."""
