"""Turn machines into FMUs and C libraries."""
