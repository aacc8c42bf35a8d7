"""The release's number, kept where every package may read it without the cost of looking up its metadata."""

VERSION = "0.1.0"
# Of scenarios, recordings, summaries and studies. Within it, keys may be added, and none changes its meaning.
FORMAT = 1
