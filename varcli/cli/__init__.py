"""One small module a command. They import the numerical layers only when they run, to keep --help quick."""
