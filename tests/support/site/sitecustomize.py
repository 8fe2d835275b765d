"""With this folder on PYTHONPATH, every process of the service also has the domain `test`."""

from cartera import catalogue

catalogue.PACKAGES["test"] = "steered_calculations"
