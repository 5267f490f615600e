"""Steps in blocks: workers, running sums, saving and stopping."""
