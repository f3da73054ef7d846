"""The samplers that take an n, for sup w‖B‖ with several coordinates."""
