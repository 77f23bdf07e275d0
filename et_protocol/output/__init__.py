"""Records as text, JSON, CSV, VCD, JUnit and HTML."""
