"""What the followers' safety filters assume, judged with the scenario's numbers, and the pairs that they protect.

It is here, and not in `theory`, because what fails is kept with every run as a notice.
"""
