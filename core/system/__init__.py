"""What is asked of the operating system: processes, clocks and the files of installed code."""
