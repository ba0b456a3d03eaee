"""What every byte stream offers."""

from abc import ABC, abstractmethod
from typing import Self


class Link(ABC):
    """An open byte stream to a device, which a `with` block closes. No call waits without a limit.

    Attributes:
        name: The port or address, as it was given.
    """

    name: str

    @abstractmethod
    def read(self, timeout_s: float) -> bytes:
        """Wait for input.

        Args:
            timeout_s: The longest wait, in seconds.

        Returns:
            All that has arrived, as soon as anything has. It is empty after a timeout.

        Raises:
            DeviceError: The link is closed or lost.
        """

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Send bytes.

        Args:
            data: What to send, of any length.

        Raises:
            DeviceError: The link is closed or lost, or the device takes no more.
        """

    @abstractmethod
    def discard_input(self) -> None:
        """Drop what has arrived unread.

        Raises:
            DeviceError: The link is closed or lost.
        """

    @abstractmethod
    def close(self) -> None:
        """Close the link. This never raises, and may be called again."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
