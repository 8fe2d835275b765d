"""What lies under `Database`: the address, the pools of each kind of database, and the bounds on waits."""
