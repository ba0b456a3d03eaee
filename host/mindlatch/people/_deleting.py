"""Erasing a person from the store and from boards."""

from mindlatch.boards import erase_pending
from mindlatch.store.store import Store, given_or_default


def delete_person(person: str, *, port: str | None = None, store: Store | None = None) -> list[str]:
    """Erase a person from the store, and from every board that is in reach.

    Args:
        person: Their name.
        port: Where to find the boards, in place of the ports that are remembered.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        The names of the boards that were out of reach. Each erases its copy at its next connection.

    Raises:
        InputError: Nobody of that name is enrolled.
        StoreError: The store cannot be written.
    """
    with given_or_default(store) as store:
        store.delete_person(person)
        return erase_pending(port=port, store=store)
