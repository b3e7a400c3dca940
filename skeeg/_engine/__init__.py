"""Running a kernel over samples: scheduling, workers, keys and the feature store."""
