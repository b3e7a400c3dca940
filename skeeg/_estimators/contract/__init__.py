"""The promises that every estimator makes, as checks that its author can run."""
