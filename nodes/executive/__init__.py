"""The onboard computer: it schedules a follower's tasks and joins them by ports."""
