"""What is done to signals before a measure: filters, hum and drift, bad channels, the reference."""
