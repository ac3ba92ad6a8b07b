"""Sizes past which input is taken for a slip, and refused before it costs time or memory."""

FILE_BYTES = 128 * 2**20
"""Reading takes some fifty times as much memory."""
NESTING = 200
"""Of brackets, powers and definitions together. A bracket can be four levels of an expression, as
in 1 + x/sin(…), and SymEngine's own walks must stay within Python's 1,000 frames."""
SAVED_NESTING = 1_200
"""For the equations of a saved result, since format 1 allowed as much."""
CALL_NESTING = 100
"""Of the user's own functions. Only a recursion without an end goes deeper."""
DIGITS = 2_000_000
"""Of one number. Much longer ones take seconds to convert."""
EXPONENT = 100_000
"""As high as any order."""
GROWTH = 20_000_000
"""The symbols and digits that definitions and powers may add to one expression."""
CALL_STEPS = 1_000_000
"""The symbols of function bodies that one expression may run through."""
NAMES = 20_000
"""Of first-order states, and of parameters."""
DERIVATIVE = 1_000
"""Each order is a further unknown."""
ELIMINATION = 500_000
"""The symbols written while solving for highest derivatives that are coupled."""
COUPLED = 8
"""Highest derivatives that only Cramer's rule separates: its length grows as a factorial."""


def nesting(*, is_saved: bool) -> int:
    return SAVED_NESTING if is_saved else NESTING


def past(quantity: str, size: float, limit: int) -> str:
    """Say that a size is past its limit.

    >>> past("the number of unknowns", 30000, NAMES)
    'the number of unknowns is 30,000, past the limit of 20,000'
    """
    if size < 1e15:
        shown = f"{int(size):,}"
    else:
        shown = f"about {size:.0e}" if size < 1e300 else "over 1e+300"
    return f"{quantity} is {shown}, past the limit of {limit:,}"
