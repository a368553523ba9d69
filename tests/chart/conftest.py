from tests.web.console.conftest import port

__all__ = ["port"]
