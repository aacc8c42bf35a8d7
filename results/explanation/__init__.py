"""Why a run failed: the faults that reached the followers that missed a requirement."""
