"""Units as vectors whose distances approximate the MMD."""
