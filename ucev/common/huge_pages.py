"""The setting with which the command and the workers start NumPy."""

NO_HUGE_PAGES = {"NUMPY_MADVISE_HUGEPAGE": "0"}
"""NumPy's huge pages can take seconds to get on a virtual machine, and most arrays live briefly."""
