"""What every simulated analyzer is: bytes in, bytes out."""

from abc import ABC, abstractmethod
from typing import ClassVar

from vnacal_sim._operator import Operator
from vnacal_sim._physics import PNA_GRADE, Grade, Hardware


class Dialect(ABC):
    grade: ClassVar[Grade] = PNA_GRADE
    ports: ClassVar[int] = 2
    kit: ClassVar[str] = "85033E"

    def __init__(self, hardware: Hardware, operator: Operator) -> None:
        self.hardware, self.operator = hardware, operator

    @abstractmethod
    def receive(self, data: bytes) -> bytes:
        """Take bytes as they arrive, and return the replies to the commands that they complete."""

    @abstractmethod
    def disconnect(self) -> None:
        """Forget a half-received command, as the analyzer does when its client goes."""

    @abstractmethod
    def front_panel(self) -> dict[str, object]:
        """Everything that a user would find changed if a driver did not put it back."""
