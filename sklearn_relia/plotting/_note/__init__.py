"""The calculation note: one HTML page that holds its pictures, and prints on A4."""

from ._direct import direct_note
from ._note import calculation_note
from ._page import Document
