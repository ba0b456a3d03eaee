"""The enrolment page: a thin layer on the public calls, served to this computer alone."""

from mindlatch.ui._server import serve_page

__all__ = ["serve_page"]
