"""The store's paired boards, and what each holds."""

from dataclasses import astuple

from mindlatch._names import checked_name
from mindlatch.store._tables import Tables
from mindlatch.store.records import Device, Push


class BoardTables(Tables):
    def devices(self) -> list[Device]:
        """List the paired boards.

        Returns:
            Each board, in order of name.
        """
        return [Device(*row) for row in self._database.read("SELECT * FROM devices ORDER BY name")]

    def device(self, name: str) -> Device:
        """Look up a paired board.

        Args:
            name: Its name.

        Returns:
            The board, with its key.

        Raises:
            InputError: The board is unknown.
        """
        return Device(*self._row("device", name, "*"))

    def save_device(self, device: Device) -> None:
        """Store a board, in place of any of that name.

        Args:
            device: The board.

        Raises:
            InputError: Its name is bad.
        """
        self._database.write(
            """INSERT INTO devices VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT DO UPDATE SET
            port = ?2, key = ?3, board_id = ?4, board = ?5, headset = ?6""",
            checked_name(device.name, of="device"),
            *astuple(device)[1:],
        )

    def delete_device(self, name: str) -> None:
        """Forget a board's key, and what was pushed to it.

        Args:
            name: Its name.

        Raises:
            InputError: The board is unknown.
        """
        self._database.write("DELETE FROM devices WHERE name = ?", *self._row("device", name))

    def pushes(self, device: str | None = None, person: str | None = None) -> list[Push]:
        """List the templates that are on boards.

        Args:
            device: Only those on this board.
            person: Only this person's.

        Returns:
            Each push, in order of board and person.
        """
        rows = self._database.read(
            """SELECT * FROM pushes WHERE device = ifnull(?, device) AND person = ifnull(?, person)
            ORDER BY device, person""",
            device and checked_name(device, of="device"),
            person and checked_name(person, of="person"),
        )
        return [
            Push(device, person, digest, threshold, bool(calibrated), bool(current))
            for device, person, digest, threshold, calibrated, current in rows
        ]

    def save_push(self, push: Push) -> None:
        """Note that a board holds a template.

        Args:
            push: The template and the board.

        Raises:
            InputError: The person or the board is unknown.
        """
        names = (*self._row("device", push.device), *self._row("person", push.person))
        self._database.write(
            "INSERT OR REPLACE INTO pushes VALUES (?, ?, ?, ?, ?, ?)", *names, *astuple(push)[2:]
        )

    def pending_erasures(self, device: str) -> list[bytes]:
        """List the deleted people's templates that a board may still hold.

        Args:
            device: The board's name.

        Returns:
            Their digests.

        Raises:
            InputError: The board is unknown.
        """
        rows = self._database.read(
            "SELECT digest FROM erasures WHERE device = ?", *self._row("device", device)
        )
        return [digest for (digest,) in rows]

    def erasure_done(self, device: str, digest: bytes) -> None:
        """Note that a board has erased a deleted person's template.

        Args:
            device: The board's name.
            digest: One of its `pending_erasures`.

        Raises:
            InputError: The board is unknown.
        """
        self._database.write(
            "DELETE FROM erasures WHERE device = ? AND digest = ?", *self._row("device", device), digest
        )
