"""The user's own program, in any language, as its node reaches it."""
