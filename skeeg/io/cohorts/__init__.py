"""From a manifest or a BIDS dataset to a cohort."""
