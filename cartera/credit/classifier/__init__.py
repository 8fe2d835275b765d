"""What all classifiers share: options, reading and splitting rows, cross-validation and performance."""
