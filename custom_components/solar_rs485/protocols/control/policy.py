"""The write access level and the daily write budget that the owner has configured."""

from dataclasses import dataclass

from ..model import Access, Command, Setting
from ..model.errors import RejectedError


@dataclass(frozen=True, slots=True)
class Policy:
    """The entry's options for writing."""

    access: Access
    budget: int
    """Writes that wear, per setting and local day."""

    def check_access(self, row: Setting | Command, *, admin: bool) -> None:
        if row.access > self.access:
            raise RejectedError(
                "access_too_low",
                name=row.key,
                needed=row.access.name.lower(),
                access=self.access.name.lower(),
            )
        if row.access is Access.INSTALLER and not admin:
            raise RejectedError("admin_needed", name=row.key)
