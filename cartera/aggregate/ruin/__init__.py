"""The chance that capital and premiums fall short of claims, ever or at a year end."""
