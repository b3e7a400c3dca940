"""What X is: samples, lazy recordings, channels, pairs, bands, columns, labels and covariates."""
