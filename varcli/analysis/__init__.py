"""Questions asked of a portfolio. Each answer is frozen data, and its JSON is the answer itself."""
