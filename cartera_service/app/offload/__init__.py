"""Work that would hold the event loop or the interpreter lock, done in child processes."""
