"""One module or subpackage a command: its function and its result."""
