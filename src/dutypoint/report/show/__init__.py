"""What `dutypoint show` prints, and its live page."""
