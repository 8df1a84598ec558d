"""Which test to run next: candidate experiments, ranked by the uncertainty that each is expected to leave."""
