"""The mathematics: one module or subpackage a method. Nothing here parses or prints."""
