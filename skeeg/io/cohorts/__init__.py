"""From a manifest, folders or a BIDS dataset to a cohort."""
