"""How many futures to sell against an asset, and whether rebalancing pays out of sample and after costs."""
