"""The bytes that are left for the page."""


class Budget:
    def __init__(self, size: int, whole: "Budget | None" = None) -> None:
        self.left, self._whole = size, whole

    def share(self, one_in: float) -> "Budget":
        """A part of what is left. Whatever the part does not spend stays with the whole."""
        return Budget(int(self.left / one_in), self)

    def admit(self, piece: str) -> bool:
        """Pay for a piece of the page, if it fits."""
        size = len(piece.encode())
        if size > self.left:
            return False
        payer: Budget | None = self
        while payer:
            payer.left -= size
            payer = payer._whole
        return True
