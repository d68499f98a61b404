"""Public portfolios: where each file is found, and its rows under plain names."""
