"""Classifiers made of if-then rules, for a response with any number of classes."""
