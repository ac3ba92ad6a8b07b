"""The two ways in which a computation ends without a result."""


class InputError(ValueError):
    """A refusal. The message names the cause and the way out."""


class VerificationError(RuntimeError):
    """A result that does not satisfy its own equations: a fault of dulac's, or an altered file."""


class OutOfReach(InputError):
    """The exact numbers of a problem are too costly, or have no closed form."""


class SignNeeded(InputError):
    """The answer depends on a sign that the assumptions do not give."""

    def __init__(self, quantity: str, purpose: str) -> None:
        super().__init__(quantity, purpose)  # so that it survives pickling from a worker
        self.quantity, self.purpose = quantity, purpose

    def __str__(self) -> str:
        return (
            f"the sign of {self.quantity} is needed {self.purpose}, and does not follow from the "
            f"assumptions; give it with `assume='{self.quantity} > 0'` (or < 0), "
            "or give values with `values=`"
        )


class UndecidedZero(InputError):
    """The answer rests on something not being zero that balls cannot tell from zero."""

    def __init__(self, quantity: str, in_part: bool = False) -> None:
        super().__init__(quantity, in_part)
        self.quantity, self.in_part = quantity, in_part

    def __str__(self) -> str:
        if self.in_part:
            return (
                f"the answer depends on whether {self.quantity} is zero, as it seems to be for a "
                "whole range of the parameters; assume their signs or ranges, or give them values"
            )
        return (
            f"the answer depends on whether {self.quantity} is zero, which cannot be proved "
            "or ruled out; write its functions in terms of each other"
        )
