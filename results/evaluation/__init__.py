"""From the truth to a verdict: metrics, requirements and the summary."""
