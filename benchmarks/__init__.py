"""Speed beside a peer, measured in one run. `make bench` runs them all; `make bench ONLY=frequency` one."""
