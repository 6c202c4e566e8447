"""The file formats of recordings. A new one needs a module of its own, and an entry here.

The command line's help loads this table, so it names each function, and imports none.
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Format:
    suffixes: tuple[str, ...]
    """`regress` looks for these in a folder. An output is named with the first."""
    marks: tuple[bytes, ...] = ()
    """How its files may start, in up to 16 bytes."""
    known_by: Literal["mark", "mark or suffix", "mark and suffix"] = "mark"
    reader: str
    """It takes the path and the user's `fs` or None, and gives a `Recording`."""
    writer: str | None = None
    """It takes the recording, the path and a `Progress`, and gives notes on what the file could not hold."""
    written_beside: tuple[str, ...] = ()
    """The suffixes of an output's other files."""
    holds_mixed_rates: bool = False
    """Whether an output's channels may differ in rate and length."""

    def claims(self, start: bytes, suffix: str) -> bool:
        has_mark, has_suffix = start.startswith(self.marks), suffix.lower() in self.suffixes
        if self.known_by == "mark or suffix":
            return has_mark or has_suffix
        return has_mark and (has_suffix or self.known_by == "mark")


TEXT = Format(
    suffixes=(".csv", ".tsv", ".txt"),
    reader="pulsegate.formats.text.reader:TextRecording",
    writer="pulsegate.formats.csv_writer:write_csv",
)
"""Any file that no other format claims. Its reader also takes the user's `Hints` and a `Progress`."""
WFDB = Format(
    suffixes=(".hea",),
    reader="pulsegate.formats.wfdb_files:WfdbRecording",
    writer="pulsegate.formats.wfdb_files:write_wfdb",
    written_beside=(".dat",),
)
"""A record has several files, and is known by the header beside them."""
FORMATS = (
    TEXT,
    WFDB,
    Format(
        suffixes=(".pgz",),
        marks=(b"\x89PGZ",),
        known_by="mark or suffix",
        reader="pulsegate.compress.decode:open_pgz",
    ),
    Format(
        suffixes=(".edf", ".bdf", ".rec"),
        marks=(b"\xffBIOSEMI",),
        known_by="mark or suffix",
        reader="pulsegate.formats.edf_files:EdfRecording",
        writer="pulsegate.formats.edf_files:write_edf",
        holds_mixed_rates=True,
    ),
    Format(suffixes=(".wav",), marks=(b"RIFF", b"RF64"), reader="pulsegate.formats.array_files:WavRecording"),
    Format(
        suffixes=(".npy",),
        marks=(b"\x93NUMPY",),
        reader="pulsegate.formats.array_files:NpyRecording",
        writer="pulsegate.formats.array_files:write_npy",
    ),
    Format(
        suffixes=(".mat",),
        marks=(b"MATLAB",),
        known_by="mark or suffix",
        reader="pulsegate.formats.array_files:open_mat",
    ),
    Format(
        suffixes=(".npz",),
        marks=(b"PK",),
        known_by="mark and suffix",
        reader="pulsegate.formats.array_files:open_npz",
    ),
)
"""A file goes to the first that claims it."""
SUFFIXES = {suffix for known in FORMATS for suffix in known.suffixes}
WRITTEN = {known.suffixes[0]: known for known in FORMATS if known.writer}
OUTPUT_HELP = f"The file to write. Its name ends in one of {', '.join(WRITTEN)}."
