"""A user's file as text, and errors that point into it."""

import codecs
import io
import os
from dataclasses import dataclass, field
from pathlib import Path

MEGABYTE = 10**6
MARKS = {  # the longer first, since one of them starts as a shorter one does
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
SAMPLE = 400  # bytes in which to look for the zeros of UTF-16
END_OF_FILE = "\x1a\0"  # what some Windows programs leave after the last line

FileName = str | os.PathLike[str]


class InputError(ValueError):
    """One that already names its file."""


@dataclass
class Source:
    """Where some input came from, and `notes` on how it was read."""

    name: str
    unit: str = "line"
    notes: list[str] = field(default_factory=list)

    def fault(self, message: str, line: int | None = None) -> InputError:
        place = self.name if line is None else f"{self.name}, {self.unit} {line}"
        return InputError(f"{place}: {message}")

    def read(self, most_bytes: int, remedy: str) -> bytes:
        try:
            with Path(self.name).expanduser().open("rb") as file:
                content = file.read(most_bytes + 1)
        except OSError as error:
            raise self.fault(f"it cannot be read ({error.strerror}). Check the file's name.") from None
        if len(content) > most_bytes:
            raise self.fault(f"it is larger than the limit of {most_bytes / MEGABYTE:g} MB. {remedy}.")
        return content

    def text(self, content: bytes) -> str:
        """With plain line ends, and no byte-order mark."""
        encoding = _encoding(content)
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
            self.notes.append(
                f"{self.name} was read as Western European text. If a name looks wrong, save it as UTF-8."
            )
        text = text.replace("\ufeff", "").rstrip(END_OF_FILE)
        if "\0" in text:
            raise self.fault("it is damaged, or is not text. Save it again, as UTF-8.")
        return io.StringIO(text, newline=None).read()


def _encoding(content: bytes) -> str:
    for mark, encoding in MARKS.items():
        if content.startswith(mark):
            return encoding
    sample = content[:SAMPLE]
    even_zeros, odd_zeros = sample[::2].count(0), sample[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(sample) / 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return "utf-8"
