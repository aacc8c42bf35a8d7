"""What `reproduce --report` draws: NAME.py has a list `PLOTS`, of the published figures of the paper of that name."""
