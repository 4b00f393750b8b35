"""What all readers and writers share: TOML documents, units, archives, a cache and atomic writes."""
