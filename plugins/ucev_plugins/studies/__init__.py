"""The paper's questions, as studies."""
