"""From a file's samples and the reading options to epochs and a report."""
