"""The release's number, kept where every package may read it without the cost of looking up its metadata."""

VERSION = "0.1.0"
FORMAT = (
    1  # of scenarios, recordings, summaries and studies. Within it keys may be added, and none changes its meaning.
)
