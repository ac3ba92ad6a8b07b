"""The domains into which a problem's field converts, each a `numbers.domain.Domain`."""
