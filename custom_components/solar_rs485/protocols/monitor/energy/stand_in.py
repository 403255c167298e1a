"""How the measured power is booked in the place of a counter that stands, or counts too little."""

from .book import Book
from .evidence import DEVICE_ERROR, Evidence


def book_missed(book: Book, evidence: Evidence) -> None:
    if book.missed > evidence.slack:
        energy = evidence.whole_counts(book.missed)
        book.stood_in += energy
        book.missed -= energy
        if book.stray:
            book.stray.measured = book.stray.stood = 0.0


def reconcile(book: Book, evidence: Evidence, rise: float) -> None:
    """A counter that rises again has either caught up, or lost for good what the power booked."""
    shown = rise * (1 + DEVICE_ERROR)
    if shown + evidence.source.count >= book.stood_in + book.missed:
        book.missed += book.stood_in
    elif book.stood_in:
        book.offset += book.stood_in
        book.credit.measured = min(book.credit.measured, book.missed)
    book.missed = max(book.missed - shown, 0.0) if evidence.is_dense else 0.0
    book.stood_in = 0.0
